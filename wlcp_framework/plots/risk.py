"""A portfolio's weights and risk contributions."""

from typing import TYPE_CHECKING

import numpy as np

from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.models.risk.portfolio import RiskPortfolio
from wlcp_framework.plots.canvas import new_figure
from wlcp_framework.plots.names import MOST_NAMES, name_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Shares that spread over more than this factor are drawn on a logarithmic axis.
_WIDE_SPREAD = 100


def plot_risk(model: RiskBudget, portfolio: RiskPortfolio) -> "Figure":
    """Each asset's weight beside its share of the risk, with its budget marked."""
    count = model.budgets.size
    figure = new_figure(figsize=(9, 2 + 0.2 * min(count, MOST_NAMES)))
    left, right = figure.subplots(1, 2, sharey=True)
    places = np.arange(count)
    few = count <= MOST_NAMES
    for axes, values, label, colour in (
        (left, portfolio.weights, "weight (%)", "C0"),
        (right, portfolio.shares, "share of the risk (%)", "C1"),
    ):
        held = values[values > 0]
        spread = held.size > 0 and held.max() > _WIDE_SPREAD * held.min() and values.min() >= 0
        if few and not spread:
            axes.barh(places, 100 * values, color=colour)
        else:
            axes.plot(100 * values, places, "o", markersize=6 if few else 3, color=colour)
        if spread:
            axes.set_xscale("log", nonpositive="mask")
        elif values.min() >= 0:
            axes.set_xlim(0, 110 * values.max() or None)
        axes.set_xlabel(label)
        axes.grid(axis="x", alpha=0.3)
    budgets = 100 * model.budgets / model.budgets.sum()
    right.plot(budgets, places, "k|", markersize=12 if few else 2, label="budget")
    figure.legend(loc="outside lower right", frameon=False)
    left.set_ylim(count - 0.5, -0.5)
    name_ticks(left.yaxis, distinct(model.assets, count))
    unsolved = "" if portfolio.result.solved else f" (budgets not met: {portfolio.status})"
    figure.suptitle(f"Risk contributions at a volatility of {portfolio.volatility:.4g}{unsolved}")
    return figure
