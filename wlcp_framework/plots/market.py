"""A market's prices and allocation."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.models.market.model import FisherMarket, MarketEquilibrium
from wlcp_framework.plots.canvas import new_figure
from wlcp_framework.plots.names import MOST_NAMES, name_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT_NAMES = 60  # This many characters of names fit side by side along the axis.


def plot_market(market: FisherMarket, equilibrium: MarketEquilibrium) -> "Figure":
    """Each good's price, above the share of it that each buyer gets."""
    count, width = market.utilities.shape
    buyers = distinct(market.buyers, count)
    goods = distinct(market.goods, width)
    height = 2 + 0.16 * min(count, MOST_NAMES)
    crowded = width * (max(map(len, goods)) + 1) > _SHORT_NAMES
    figure = new_figure(figsize=(9, height + (4 if crowded else 3)))
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, height))
    if width <= MOST_NAMES:
        above.bar(range(width), equilibrium.prices)
    else:
        above.stairs(equilibrium.prices, np.arange(width + 1) - 0.5, fill=True)
    unsolved = "" if equilibrium.result.solved else f" (not an equilibrium: {equilibrium.status})"
    above.set(ylabel="price of a unit", title=f"Prices and allocation{unsolved}")

    trades = sp.coo_array(equilibrium.allocation)
    shares = trades.data / market.supplies[trades.col]
    colours = {"cmap": "viridis_r", "vmin": 0.0, "vmax": float(shares.max(initial=0.0)) or 1.0}
    if max(count, width) <= MOST_NAMES:
        grid = np.full((count, width), np.nan)
        grid[trades.row, trades.col] = shares
        drawn = below.imshow(grid, aspect="auto", interpolation="nearest", **colours)
    else:
        # An equilibrium has few trades, and a cell for each would be too thin to see.
        drawn = below.scatter(trades.col, trades.row, 12, shares, marker="s", lw=0, **colours)
    below.set(xlim=(-0.5, width - 0.5), ylim=(count - 0.5, -0.5), xlabel="good", ylabel="buyer")
    name_ticks(below.xaxis, goods, 90 if crowded else 0)
    name_ticks(below.yaxis, buyers)
    figure.colorbar(drawn, ax=below, label="share of the good's supply")
    return figure
