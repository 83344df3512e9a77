"""How a run converged."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wlcp_framework.engine.observers import HistoryRecord
from wlcp_framework.plots.canvas import new_figure
from wlcp_framework.values.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES = {"distance": "‖xs − w‖", "residual": "residual", "t": "t"}
_MOST_MARKERS = 60


def plot_convergence(records: Sequence[HistoryRecord], result: Result) -> "Figure":
    """The distance to the weights, the residual, t and the step, from a HistoryObserver."""
    figure = new_figure(figsize=(7, 5.5))
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    iterations = [record.iteration for record in records]
    marker = "." if len(records) <= _MOST_MARKERS else ""
    for field, label in _CURVES.items():
        values = np.array([getattr(record, field) for record in records], dtype=float)
        shown = np.isfinite(values) & (values > 0)
        if shown.any():
            above.semilogy(iterations, np.where(shown, values, np.nan), marker=marker, label=label)
        else:
            above.plot([], [], label=f"{label} = 0" if not values.any() else f"{label} overflowed")
    steps = [record.length if record.iteration else np.nan for record in records]
    below.plot(iterations, steps, marker=marker, color="0.3")
    below.set(xlabel="iteration", ylabel="step length", ylim=(0, 1.1))
    below.locator_params(axis="x", integer=True, min_n_ticks=1)
    above.legend(loc="upper right")
    above.set_title(
        f"{result.status} after {result.iterations:,} iterations, error {result.error:.1e}"
    )
    for axes in (above, below):
        axes.grid(alpha=0.3)
    return figure
