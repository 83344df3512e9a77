"""The figures of Darvay and Máthé's paper."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from wlcp_framework.plots.canvas import new_figure
from wlcp_framework.values.arrays import Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_zeta_counts(zetas: Sequence[float], counts: Mapping[str, ArrayLike]) -> "Figure":
    """Figure 1: iterations against ζ, with a line for each size."""
    return _lines(zetas, counts, "ζ", "iterations", "Figure 1: iterations of Algorithm 2 by ζ")


def plot_entries(symbol: str, vectors: Mapping[str, Vector], title: str) -> "Figure":
    """Figures 2 and 3: the entries of a solution, with a line for each interval of weights."""
    size = max(vector.size for vector in vectors.values())
    return _lines(range(1, size + 1), vectors, "i", f"${symbol}_i$", title)


def _lines(
    places: Sequence[float], lines: Mapping[str, ArrayLike], across: str, up: str, title: str
) -> "Figure":
    figure = new_figure(figsize=(7.5, 4.5))
    axes = figure.subplots()
    for name, values in lines.items():
        axes.plot(places, values, marker="o", markersize=4, label=name)
    axes.set(xlabel=across, ylabel=up, title=title, xticks=places)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    return figure
