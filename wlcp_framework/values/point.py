"""Points, and the directions that move them."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.values.arrays import Vector, as_array, read_only

NO_ENTRIES = read_only(np.empty(0))
SAME_ENTRIES = attrs.cmp_using(eq=np.array_equal)


def _frozen(values: ArrayLike) -> Vector:
    if type(values) is np.ndarray and values.dtype == np.float64:
        return read_only(values) if values.flags.writeable else values
    return read_only(as_array("a point's vector", values))


@attrs.frozen
class Direction:
    """A Newton direction (Δx, Δs, Δy)."""

    dx: Vector = attrs.field(converter=_frozen, eq=SAME_ENTRIES)
    ds: Vector = attrs.field(converter=_frozen, eq=SAME_ENTRIES)
    dy: Vector = attrs.field(default=NO_ENTRIES, converter=_frozen, eq=SAME_ENTRIES)

    def plus(self, other: "Direction", factor: float) -> "Direction":
        """This direction plus `factor` times another."""
        return Direction(
            self.dx + factor * other.dx, self.ds + factor * other.ds, self.dy + factor * other.dy
        )


@attrs.frozen
class Point:
    """The complementary vectors x and s, and the free variables y where a problem has any."""

    x: Vector = attrs.field(converter=_frozen, eq=SAME_ENTRIES)
    s: Vector = attrs.field(converter=_frozen, eq=SAME_ENTRIES)
    y: Vector = attrs.field(default=NO_ENTRIES, converter=_frozen, eq=SAME_ENTRIES)

    @property
    def products(self) -> Vector:
        """The componentwise product xs."""
        return self.x * self.s

    @property
    def is_interior(self) -> bool:
        """Whether x > 0 and s > 0. NaN is not interior."""
        return bool(self.x.size == 0 or (self.x.min() > 0 and self.s.min() > 0))

    def moved(self, direction: Direction, length: float) -> "Point":
        """The point after a step of this length."""
        return Point(
            self.x + length * direction.dx,
            self.s + length * direction.ds,
            self.y + length * direction.dy,
        )

    def longest_step(self, direction: Direction) -> float:
        """The paper's α: the length at which x or s first reaches zero, or infinity."""
        if self.x.size == 0:
            return np.inf
        steepest = min((direction.dx / self.x).min(), (direction.ds / self.s).min())
        return float(-1.0 / steepest) if steepest < 0 else np.inf
