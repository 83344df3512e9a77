"""Pictures of several methods on several problems."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from wlcp_framework.plots.canvas import new_figure, plain
from wlcp_framework.values.arrays import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Curve: TypeAlias = Sequence[tuple[int, float]]

_MOST_PANELS, _PANELS_ACROSS = 12, 3
# Colours and dashes have coprime counts, so seventy methods differ and equal curves show through.
_COLOURS = 10
_DASHES = ((), (5, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (3, 3), (3, 1, 1, 1, 1, 1))
_WIDTH, _LEGEND_LINE = 10.0, 0.22  # Inches.
# So many letters fit across the figure in a legend, and across a panel in its title.
_LEGEND_LETTERS, _TITLE_LETTERS = 120, 36
# Gaps are drawn within this range; matplotlib's ticks overflow on a much wider one.
_GAPS = (1e-20, 1e100)


def plot_profiles(ratios: Mapping[str, Mapping[str, Vector]]) -> "Figure":
    """A panel for each cost: the share of problems solved within a factor of the best method."""
    figure = _figure(list(next(iter(ratios.values()))), 4.0)
    panels = figure.subplots(1, len(ratios), sharey=True, squeeze=False)[0]
    for axes, (cost, methods) in zip(panels, ratios.items(), strict=True):
        finite = [np.sort(factors[np.isfinite(factors)]) for factors in methods.values()]
        end = 1.2 * max(factors.max(initial=2.0) for factors in finite)
        for index, (factors, every) in enumerate(zip(finite, methods.values(), strict=True)):
            shares = np.r_[0 : factors.size + 1, factors.size] / every.size
            axes.step(np.r_[1.0, factors, end], shares, where="post", **_style(index))
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0.97, end), ylim=(-0.02, 1.02), xlabel=f"{cost}, over the best method's")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("share of problems solved")
    figure.suptitle("Performance profiles")
    return figure


def plot_histories(curves: Mapping[str, Mapping[str, Curve]]) -> "Figure":
    """A panel for each problem, with each method's gap by iteration."""
    names = list(curves)
    places = np.linspace(0, len(names) - 1, min(len(names), _MOST_PANELS))
    shown = [names[round(place)] for place in places]
    across = min(len(shown), _PANELS_ACROSS)
    down = math.ceil(len(shown) / across)
    figure = _figure(list(curves[names[0]]), 1.0 + 2.4 * down)
    for number, name in enumerate(shown, 1):
        _panel(figure.add_subplot(down, across, number), name, list(curves[name].values()))
    part = f" on {len(shown)} of {len(names)} problems" if len(shown) < len(names) else ""
    figure.suptitle(f"Convergence{part}")
    figure.supylabel("the larger of ‖xs − w‖ and the residual")
    return figure


def _panel(axes: "Axes", name: str, curves: Sequence[Curve]) -> None:
    for index, curve in enumerate(curves):
        if curve:
            iterations, gaps = np.transpose(curve)
            axes.semilogy(
                iterations, np.clip(gaps, *_GAPS), marker=".", markevery=[-1], **_style(index)
            )
    if not any(curves):
        axes.text(0.5, 0.5, "no iterates were recorded", ha="center", transform=axes.transAxes)
    axes.set_title(_wrapped(name, _TITLE_LETTERS), fontsize="medium")
    axes.set_xlabel("iteration")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=6)
    axes.grid(alpha=0.3)


def _figure(methods: Sequence[str], height: float) -> "Figure":
    """A figure with its legend below, and taller by as much as that needs."""
    labels = [_wrapped(method, _LEGEND_LETTERS) for method in methods]
    across = max(1, _LEGEND_LETTERS // (max(map(len, labels)) + 10))
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / across)
    figure = new_figure(figsize=(_WIDTH, height + _LEGEND_LINE * lines))
    from matplotlib.lines import Line2D  # After new_figure, which names the extra if it is missing.

    handles = [Line2D([], [], **_style(index)) for index in range(len(methods))]
    figure.legend(handles, labels, loc="outside lower center", ncols=across, handlelength=3)
    return figure


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(map(plain, textwrap.wrap(text, letters, max_lines=2, placeholder="…")))


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % _COLOURS}", "linestyle": (0, _DASHES[index % len(_DASHES)])}
