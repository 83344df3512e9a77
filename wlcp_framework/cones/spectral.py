"""A problem on cones as an engine sees it: one on the orthant of its eigenvalues.

x and s both hold the eigenvalues of λ, to which Nesterov and Todd's scaling takes the true x and s.
Those travel in y. A weight that leans away from the identity does not commute with that scaling.
Its cone takes the plain Newton equation, its products are the parts of x∘s in the weight's frame,
and every direction removes the rest of x∘s.
"""

from typing import NamedTuple

import attrs
import numpy as np

from wlcp_framework.cones.algebra import Blocks
from wlcp_framework.cones.form import ConeProblem
from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import EPSILON, Vector, times
from wlcp_framework.values.point import Direction, Point

# The step to the boundary of x∘s is searched downwards from at most this far, by this factor.
_FAR = 4.0
_BACKTRACK = 0.8


class Spectral(Problem):
    """It has an entry for each half-line, and two for each other cone."""

    def __init__(self, problem: ConeProblem) -> None:
        self.problem = problem
        self.cones = problem.form.cones
        self.leans = self.cones.radius(problem.weights) > 0
        self.leaning_entries = np.append(self.leans, self.leans[self.cones.sizes > 1])
        self._frame = self.cones.spectrum(problem.weights)

    @property
    def weights(self) -> Vector:
        return np.maximum(self.listed(self._frame.low, self._frame.high), 0.0)

    def listed(self, low: Vector, high: Vector) -> Vector:
        """Two figures for each cone as one vector."""
        return np.concatenate([high, low[self.cones.sizes > 1]])

    def paired(self, values: Vector) -> tuple[Vector, Vector]:
        """The reverse of `listed`."""
        low = values[: self.leans.size].copy()
        high = values[: self.leans.size]
        low[self.cones.sizes > 1] = values[high.size :]
        return low, high

    def leaning(self, z: Vector) -> Vector:
        """The parts of z in the frame of the weights."""
        return self.listed(*self.cones.along(z, self._frame.axis))

    def in_frame(self, values: Vector) -> Vector:
        """The vector with these parts in the frame of the weights, and no others."""
        return self.cones.compose(*self.paired(values), self._frame.axis)

    def point(self, x: Vector, s: Vector) -> "Eigenvalues":
        """The image of any pair. Outside a cone, one of its products is not positive."""
        cones = self.cones
        inside = np.minimum(cones.spectrum(x).low, cones.spectrum(s).low) > 0
        root = cones.power(cones.scaling_point(x, s), 0.5)
        low, high, axis = cones.spectrum(cones.quadratic(root, x))
        mean = cones.sum(x * s)
        both = cones.determinant(x) * cones.determinant(s)
        spread = np.sqrt(np.maximum(mean * mean - both, 0.0))
        low = np.where(inside, low * low, -np.abs(mean - spread))
        products = self.listed(low, np.where(inside, high * high, mean + spread))
        leaning = self.leaning(cones.product(x, s))
        products = np.where(self.leaning_entries, leaning, products)
        sizes = np.sqrt(np.abs(products))
        scaling = _Scaling(self, x, s, root, axis, bool(inside.all()))
        return Eigenvalues(sizes, sizes * np.sign(products), np.append(x, s), scaling=scaling)

    def start(self) -> Point:
        own = self.problem.start()
        return self.point(own.x, own.s)

    def residual(self, point: Point) -> Vector:
        return self.problem.residual(self.answer(point))

    def answer(self, point: Point) -> Point:
        return Point(*np.split(point.y, 2))

    def factorize(self, point: Point) -> "_Elimination":
        assert isinstance(point, Eigenvalues)
        cones = self.cones
        form = self.problem.form
        (_, x, s, *_) = point.scaling
        a = cones.scaling_point(x, s)
        leans = self.leans[cones.owner]
        e = cones.identity
        plain = cones.quotient(s, cones.spectrum(x))
        determinant = cones.determinant(a)[cones.owner]
        scaled = (
            determinant,
            np.array([a, e, e, e]),
            2 * np.array([a, -determinant * e, 0 * e, 0 * e]),
        )
        diagonal, left, right = (np.where(leans, *pair) for pair in zip(plain, scaled, strict=True))
        blocks = Blocks(diagonal * form.units**2 + EPSILON, left, right * form.units**2)
        return _Elimination(point, form.equations.factorize(blocks))


class _Scaling(NamedTuple):
    """λ = P(root)x = P(root)⁻¹s, whose frame is `axis`."""

    image: Spectral
    x: Vector
    s: Vector
    root: Vector
    axis: Vector
    inside: bool


@attrs.frozen
class Eigenvalues(Point):
    """It moves as the true x and s do."""

    scaling: _Scaling = attrs.field(kw_only=True, eq=False, repr=False)

    @property
    def is_interior(self) -> bool:
        return self.scaling.inside and bool((self.s > 0).all())

    def moved(self, direction: Direction, length: float) -> Point:
        return self.scaling.image.point(*np.split(self.y + length * direction.dy, 2))

    def direction(self, dx: Vector, ds: Vector) -> Direction:
        """The image of a true direction, with which sΔx + xΔs is the change of the products."""
        image, x, s, root, axis, _ = self.scaling
        cones = image.cones
        leans = image.leaning_entries
        parts = []
        for change, other, factor in ((dx, s, root), (ds, x, cones.power(root, -1.0))):
            scaled = image.listed(*cones.along(cones.quadratic(factor, change), axis))
            parts.append(
                np.where(leans, image.leaning(cones.product(other, change)) / self.x, scaled)
            )
        return Direction(parts[0], parts[1], np.append(dx, ds))

    def growth(self, direction: Direction) -> Vector:
        here = self.direction(*np.split(direction.dy, 2))
        return (here.dx + here.ds) / self.x

    def longest_step(self, direction: Direction) -> float:
        (image, x, s, *_) = self.scaling
        (dx, ds) = np.split(direction.dy, 2)
        cones = image.cones
        steepest = np.minimum(cones.steepest(x, dx), cones.steepest(s, ds)).min(initial=0.0)
        longest = np.inf if steepest == 0 else float(-1 / steepest)
        if not image.leans.any():
            return longest
        # The plain Newton equation is sound only while x∘s stays in the cone too.
        kept = image.leans & (cones.spectrum(cones.product(x, s)).low > 0)
        longest = min(longest, _FAR)
        while (
            cones.spectrum(cones.product(x + longest * dx, s + longest * ds)).low[kept] <= 0
        ).any():
            longest *= _BACKTRACK
        return longest


class _Elimination(NamedTuple):
    point: Eigenvalues
    solver: Solve

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        image, x, s, root, axis, _ = self.point.scaling
        cones = image.cones
        units = image.problem.form.units
        scaled = cones.quadratic(root, cones.compose(*image.paired(centering / self.point.x), axis))
        aim = image.in_frame(self.point.products + centering) - cones.product(x, s)
        b = np.where(image.leans[cones.owner], cones.divide(aim, cones.spectrum(x)), scaled)
        dx = units * self.solver(units * (b + residual))
        return self.point.direction(dx, times(image.problem.M, dx) - residual)
