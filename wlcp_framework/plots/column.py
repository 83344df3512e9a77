"""The look of a figure for a journal: one column wide, with no title, and legible in grey."""

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wlcp_framework.plots.canvas import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINTS = 7
"""The size of all text."""
# Inches.
_WIDTH = 3.4
_LEGEND_LINE = 0.15
_DOTS_PER_INCH = 300
# So many letters fit across the figure.
_LETTERS = 62
# The width of a legend's sample line, in letters.
_SAMPLE = 10
# All are dark enough to print in grey, where dashes and markers alone tell the lines apart.
# The three counts are coprime, so their combinations are slow to repeat.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#007a59", "#a8508a")
_DASHES = ((), (5, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (3, 3), (3, 1, 1, 1, 1, 1))
_MARKERS = "os^Dv<>ph*P"


def line_style(index: int) -> dict[str, Any]:
    """The options for the line with this number."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "marker": _MARKERS[index % len(_MARKERS)],
        "linewidth": 0.9,
        "markersize": 3.5,
        "markerfacecolor": "none",
        "markeredgewidth": 0.7,
    }


def column_figure(height: float, legend: Mapping[str, Mapping[str, Any]]) -> "Figure":
    """A figure with a legend of these line styles below, and taller by as much as that needs."""
    labels = [wrapped(name, _LETTERS - _SAMPLE) for name in legend]
    across = max(1, _LETTERS // (max(map(len, labels)) + _SAMPLE))
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / across)
    figure = new_figure(figsize=(_WIDTH, height + _LEGEND_LINE * lines), dpi=_DOTS_PER_INCH)
    from matplotlib.lines import Line2D  # After new_figure, which names the extra if it is missing.

    handles = [Line2D([], [], **style) for style in legend.values()]
    look: dict[str, Any] = {"fontsize": POINTS, "handlelength": 3.5, "columnspacing": 1}
    figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False, **look)
    return figure


def finish(axes: "Axes", across: str, up: str) -> None:
    """Label the axes."""
    axes.set_xlabel(across, fontsize=POINTS)
    axes.set_ylabel(up, fontsize=POINTS)
    axes.tick_params(which="both", labelsize=POINTS, length=2, pad=2)
    axes.grid(color="0.9", linewidth=0.4)


def wrapped(text: str, letters: int) -> str:
    """A user's text on up to three lines."""
    return "\n".join(map(plain, textwrap.wrap(text, letters, max_lines=3, placeholder="…")))
