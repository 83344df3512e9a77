"""What the methods that solve equations share."""

import numpy as np

from wlcp_framework import Point, Search, Vector

# Armijo's rule: a step must gain this share of what its slope promises, at one of these lengths.
SUFFICIENT = 1e-4
LENGTHS = 0.5 ** np.arange(40)


def unit_of_x(start: Point) -> float:
    """The m for which m·x and s are alike at the start. It is 1 for x = s = e."""
    x, s = (np.abs(part).max(initial=0.0) for part in (start.x, start.s))
    return float(s / x) if x and s else 1.0


def sum_less_root(total: Vector, root: Vector, squares: Vector) -> Vector:
    """total − root, given squares = total² − root². The plain difference loses a small x or s."""
    return np.divide(squares, total + root, out=total - root, where=total > 0)


def offer_projection(search: Search, point: Point) -> None:
    """Have the nearest point with x, s ≥ 0 checked too, as some problems accept no other."""
    if (point.x < 0).any() or (point.s < 0).any():
        search.offer(Point(point.x.clip(min=0.0), point.s.clip(min=0.0), point.y))
