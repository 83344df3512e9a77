"""Points, and the directions that move them."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.values.arrays import Vector, as_array, read_only

NO_ENTRIES = read_only(np.empty(0))
_DOUBLE = np.dtype(np.float64)
SAME_ENTRIES = attrs.cmp_using(eq=np.array_equal)


def frozen_vector(values: ArrayLike) -> Vector:
    """A read-only vector of doubles, which is a view where it can be. Wider numbers stay wide."""
    if type(values) is np.ndarray and (values.dtype is _DOUBLE or _holds_reals(values)):
        if values.flags.writeable:
            values = values.view()
            values.setflags(write=False)
        return values
    return read_only(as_array("a point's vector", values))


def _holds_reals(values: Vector) -> bool:
    """Whether the entries are doubles, long doubles or mpmath's numbers."""
    return values.dtype in (_DOUBLE, np.longdouble) or hasattr(next(values.flat, None), "_mpf_")


@attrs.frozen
class Direction:
    """A Newton direction (Δx, Δs, Δy)."""

    dx: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    ds: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    dy: Vector = attrs.field(default=NO_ENTRIES, converter=frozen_vector, eq=SAME_ENTRIES)

    @property
    def is_finite(self) -> bool:
        """Whether every entry is finite, and far enough from overflow to be summed."""
        total = (self.dx + self.ds).sum()
        return bool(abs(total + self.dy.sum() if self.dy.size else total) < math.inf)

    @property
    def products(self) -> Vector:
        """ΔxΔs, the second-order term of the products along it."""
        return self.dx * self.ds

    def fits(self, point: "Point") -> bool:
        """Whether it has the point's shapes."""
        paired = self.dx.shape == point.x.shape and self.ds.shape == point.s.shape
        return paired and self.dy.shape == point.y.shape

    def plus(self, other: "Direction", factor: float) -> "Direction":
        """This direction plus `factor` times another."""
        return Direction(
            self.dx + factor * other.dx, self.ds + factor * other.ds, self.dy + factor * other.dy
        )


@attrs.frozen
class Point:
    """The complementary vectors x and s, and the free variables y where a problem has any."""

    x: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    s: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    y: Vector = attrs.field(default=NO_ENTRIES, converter=frozen_vector, eq=SAME_ENTRIES)

    @property
    def products(self) -> Vector:
        """The componentwise product xs."""
        return self.x * self.s

    @property
    def off_diagonal(self) -> Vector | float:
        """On cones, the norm of what `products` leaves out of x∘s, spread over their entries."""
        return 0.0

    @property
    def is_interior(self) -> bool:
        """Whether x > 0 and s > 0. NaN is not interior."""
        return bool(self.x.size == 0 or np.minimum(self.x, self.s).min() > 0)

    def moved(self, direction: Direction, length: float) -> "Point":
        """The point after a step of this length."""
        return Point(
            self.x + length * direction.dx,
            self.s + length * direction.ds,
            self.y + length * direction.dy if self.y.size else self.y,
        )

    def growth(self, direction: Direction) -> Vector:
        """How fast the logarithm of each product rises along a direction."""
        return direction.dx / self.x + direction.ds / self.s

    def longest_step(self, direction: Direction) -> float:
        """The paper's α: the length at which x or s first reaches zero, or infinity."""
        if self.x.size == 0:
            return np.inf
        steepest = np.minimum(direction.dx / self.x, direction.ds / self.s).min()
        longest: float = -1.0 / steepest if steepest < 0 else np.inf
        return longest
