"""What the problems on cones share: their points, and Newton's equation for x∘s as it stands."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from wlcp_framework.cones.cone import Cone, Spectrum, require_positive
from wlcp_framework.cones.linearization import Blocks, Linearization
from wlcp_framework.cones.product import Cones
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Direction, Point

Elimination: TypeAlias = Callable[[Vector, Vector], Direction]
"""From a residual and a b, the direction that removes the residual and has Δs + HΔx = b."""


@attrs.frozen
class ConePoint(Point):
    """A point whose products are x∘s, and whose boundary is that of the cones."""

    cones: Cones = attrs.field(kw_only=True, eq=False, repr=False)

    @property
    def products(self) -> Vector:
        return self.cones.product(self.x, self.s)

    @property
    def is_interior(self) -> bool:
        return self.cones.is_interior(self.x) and self.cones.is_interior(self.s)

    def moved(self, direction: Direction, length: float) -> "ConePoint":
        ahead = super().moved(direction, length)
        return ConePoint(ahead.x, ahead.s, ahead.y, cones=self.cones)

    def longest_step(self, direction: Direction) -> float:
        longest = self.cones.longest_step
        return min(longest(self.x, direction.dx), longest(self.s, direction.ds))


class ConeProblem(Problem):
    """Linear equations in (x, s, y), with x and s in a product of cones and x∘s = w.

    `algebra` works on whole vectors: `identity`, `product(x, s)`, `apply(function, z)`,
    `project(z)`, `root(z, w)` and `residual(x, s, w)`.
    """

    algebra: Cones

    @abstractmethod
    def eliminate(self, equations: Sequence[Linearization]) -> Elimination:
        """Factorise the linear equations together with these, one for each group of blocks."""

    def pair(self, point: Point) -> ConePoint:
        """The point as one on these cones, with s = 0 where x is free."""
        s = np.where(self.algebra.free, 0.0, point.s)
        return ConePoint(point.x, s, point.y, cones=self.algebra)

    def aligned(self, pair: ConePoint, gap: float, tol: float) -> Point | None:
        """A point to check in place of an iterate whose eigenvalues miss w by at most `gap`."""
        return None

    def factorize(self, point: Point) -> Factorization:
        """For s∘Δx + x∘Δs = centering, in the Jordan product."""
        equations = [Unscaled(*parts) for parts in self.algebra.each(point.x, point.s)]
        return _Factors(self.algebra, equations, self.eliminate(equations))


class Unscaled(Linearization):
    """s∘Δx + x∘Δs, the equation of Alizadeh, Haeberly and Overton. H is s∘ divided by x.

    It is the only one for weights that do not commute with a scaling. The products are the
    diagonal of x∘s in the given frame, and `rest` is what lies off that diagonal.
    """

    def __init__(self, cone: Cone, x: Vector, s: Vector, frame: Any = None) -> None:
        self._cone = cone
        self._pair = np.array([x, s])
        self._x = Spectrum(*cone.spectrum(x))
        self._s = Spectrum(*cone.spectrum(s))
        require_positive(np.minimum(self._x.values, self._s.values))
        self._frame = self._x.frame if frame is None else frame
        whole = cone.product(x, s)
        self.products = self.parts(whole)
        self.rest = whole - cone.compose(self.products, self._frame)

    def scaled(self, dx: Vector, ds: Vector) -> Vector:
        return np.array([dx, ds])

    def product(self, scaled: Vector) -> Vector:
        return self._cone.product(scaled[0], scaled[1])

    def parts(self, z: Vector) -> Vector:
        return self._cone.parts(z, self._frame)

    def growth(self, scaled: Vector) -> Vector:
        return self.parts(self._cone.product(self._pair[::-1], scaled)) / self.products

    def relative(self, scaled: Vector) -> Vector:
        cone = self._cone
        roots = [cone.compose(values**-0.5, frame) for values, frame in (self._x, self._s)]
        return cone.eigenvalues(cone.quadratic(np.array(roots), scaled))

    def right_side(self, centering: Vector, less: Vector | float = 0.0) -> Vector:
        return self.over_x(self._cone.compose(centering, self._frame) - less)

    def over_x(self, change: Vector) -> Vector:
        """The b that changes x∘s by this much."""
        return self._cone.divide(change, self._x)

    def matrix(self) -> Blocks:
        return self._cone.quotient_matrix(self._pair[1], self._x)

    def times(self, dx: Vector) -> Vector:
        return self.over_x(self._cone.product(self._pair[1], dx))

    def solve(self, b: Vector) -> Vector:
        return self._cone.divide(self._cone.product(self._pair[0], b), self._s)


class _Factors(NamedTuple):
    cones: Cones
    equations: list[Unscaled]
    elimination: Elimination

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        pairs = zip(self.equations, self.cones.groups, strict=True)
        b = self.cones.joined(equation.over_x(centering[group.index]) for equation, group in pairs)
        return self.elimination(residual, b)
