"""Pictures of several methods on several problems."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from wlcp_framework.plots.column import POINTS, column_figure, finish, line_style, wrapped
from wlcp_framework.values.arrays import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Run: TypeAlias = tuple[Sequence[tuple[int, float]], bool]
"""Gaps by iteration, and whether the run solved its problem."""

_MOST_PANELS = 12
_NAME_LETTERS = 26
# Gaps are drawn within this range; matplotlib's ticks overflow on a much wider one.
_GAPS = (1e-18, 1e100)
# A failed run leaves the frame this far above the others, which it would otherwise flatten.
_HEADROOM = 1e6
_FAILED: dict[str, Any] = {"marker": "x", "markersize": 7, "color": "black", "linestyle": ""}


def plot_profiles(ratios: Mapping[str, Mapping[str, Vector]]) -> "Figure":
    """A panel for each cost: the share of problems solved within a factor of the best method."""
    failures = {name: np.isinf(v).sum() for name, v in next(iter(ratios.values())).items()}
    names = [f"{name} ({count} failed)" if count else name for name, count in failures.items()]
    figure = column_figure(2.0 * len(ratios), {n: line_style(k) for k, n in enumerate(names)})
    panels = figure.subplots(len(ratios), squeeze=False)[:, 0]
    for axes, (cost, methods) in zip(panels, ratios.items(), strict=True):
        finite = [np.sort(factors[np.isfinite(factors)]) for factors in methods.values()]
        end = 1.2 * max(factors.max(initial=2.0) for factors in finite)
        for index, (factors, every) in enumerate(zip(finite, methods.values(), strict=True)):
            shares = np.r_[0 : factors.size + 1, factors.size] / every.size
            axes.step(np.r_[1.0, factors, end], shares, where="post", **_staggered(index, 0.2))
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0.95, end), ylim=(-0.03, 1.03))
        finish(axes, f"{cost}, over the best method's", "share of problems solved")
    return figure


def plot_histories(runs: Mapping[str, Mapping[str, Run]]) -> "Figure":
    """A panel for each problem, with each method's gap by iteration. A cross ends a failed run."""
    names = list(runs)
    places = np.linspace(0, len(names) - 1, min(len(names), _MOST_PANELS))
    shown = [names[round(place)] for place in places]
    across = min(len(shown), 2)
    down = math.ceil(len(shown) / 2)
    legend = {method: line_style(index) for index, method in enumerate(runs[names[0]])}
    if not all(solved for name in shown for _, solved in runs[name].values()):
        legend["the run failed"] = _FAILED
    figure = column_figure(height := 2.3 if across == 1 else 0.5 + 1.15 * down, legend)
    for number, name in enumerate(shown):
        axes = figure.add_subplot(down, across, number + 1)
        _panel(axes, list(runs[name].values()))
        finish(axes, "iteration" if number + across >= len(shown) else "", "")
        if across > 1:
            label = wrapped(name, _NAME_LETTERS)
            axes.text(0.5, 1.03, label, ha="center", size=POINTS, transform=axes.transAxes)
    middle = 1 - 0.45 * height / figure.get_figheight()  # Of the panels, above the legend.
    figure.supylabel("max(‖xs − w‖, ‖residual‖)", y=middle, fontsize=POINTS)
    return figure


def _panel(axes: "Axes", runs: Sequence[Run]) -> None:
    axes.set_yscale("log")
    shown = [gap for curve, solved in runs for _, gap in (curve if solved else curve[:1])]
    ceiling = np.clip(_HEADROOM * max(shown, default=1.0), *_GAPS)
    place = 0.92
    for index, (curve, solved) in enumerate(runs):
        if curve:
            iterations, gaps = np.transpose(curve)
            gaps = np.clip(gaps, *_GAPS)
            frame = axes.transData
            axes.plot(iterations, gaps, **_staggered(index, 0.3))
            end = iterations[-1], min(gaps[-1], ceiling)
        elif solved:
            continue
        else:  # It has no iterates, so its mark goes on the frame, where it reads as no gap.
            end = (1.0, place)
            frame = axes.transAxes
            place = place - min(0.15, 0.9 / len(runs))
        for style in (line_style(index), *([] if solved else [_FAILED])):
            axes.plot(*end, transform=frame, clip_on=False, **style)
    lowest, highest = axes.dataLim.intervaly
    if highest > ceiling:
        axes.set_ylim(lowest / 10, ceiling)
    if not any(curve for curve, _ in runs):
        axes.text(0.5, 0.5, "no iterates", ha="center", size=POINTS, transform=axes.transAxes)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=4)
    axes.locator_params(axis="y", numticks=5)


def _staggered(index: int, spacing: float) -> dict[str, Any]:
    """Markers at other places on each line, so that equal curves show through."""
    return line_style(index) | {"markevery": (spacing * (index % 5) / 5, spacing)}
