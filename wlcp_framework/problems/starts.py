"""Starting points from the data alone. No one start serves every problem."""

from collections.abc import Callable

import numpy as np

from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Point

# An infeasible start works best well outside the solution, whose size is about that of the data.
WELL_OUTSIDE = 10.0
# The snug start goes first only if it is this many times nearer to feasible.
_CLEARLY_NEARER = 3.0


def level_start(q: Vector, magnitude: float, size: float) -> Point:
    """s = m·x = size. A larger q[i] takes the place of s[i], and all products stay equal."""
    s = np.maximum(q, size)
    return Point(size / magnitude * (size / s), s)


def ranked_starts(
    q: Vector,
    w: Vector,
    magnitude: float,
    residual: Callable[[Point], Vector],
    scale: float | None = None,
) -> tuple[Point, Point]:
    """A large start and a snug one for s = Mx + q, with the more promising first.

    Monotone problems want the large one. Far from monotone, a large x is amplified along the
    rows, and a start that is nearly feasible does better: s close to q, and x small.
    """
    weight = magnitude**0.5 * largest(w) ** 0.5
    size = WELL_OUTSIDE * (scale or max(largest(q), weight) or 1.0)
    large = level_start(q, magnitude, size)
    least = float(q[q > 0].min(initial=size / WELL_OUTSIDE)) if (q > 0).any() else 0.0
    unit = max(weight, float(-q.min(initial=0.0)), least) or 1.0
    snug = level_start(q, magnitude, unit)
    nearer = _CLEARLY_NEARER * largest(residual(snug) / snug.s) < largest(residual(large) / large.s)
    return (snug, large) if nearer else (large, snug)
