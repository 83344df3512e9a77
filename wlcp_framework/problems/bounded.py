"""The engine's view of a form with any bounds."""

from collections.abc import Iterable

import attrs
import numpy as np

from wlcp_framework.linalg.proximal import ProximalSolver
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.sides import Sides
from wlcp_framework.problems.starts import WELL_OUTSIDE
from wlcp_framework.values.arrays import Mask, MatrixLike, Vector, as_vector, read_only
from wlcp_framework.values.point import NO_ENTRIES, Direction, Point

# Free unknowns have nothing on the diagonal, so they always need a little.
_REGULARIZATION = 1e-12
# A user's start gives z only. Distances and multipliers are kept this share of the data inside.
_START_MARGIN = 0.1


@attrs.frozen(eq=False)
class Elimination:
    """Removes the distances and the multipliers, which leaves M + diagonal in z."""

    point: Point
    sides: Sides
    solver: RefinedSolver | ProximalSolver

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x = self.point.x
        s = self.point.s
        sides = self.sides
        rows = residual[: sides.size]
        gaps = residual[sides.size :]
        dz = self.solver.solve(rows + sides.gathered(sides.sign * (centering + s * gaps) / x))
        dx = sides.sign * dz[sides.index] - gaps
        return Direction(dx, (centering - s * dx) / x, dz)


class BoundedProblem(MatrixProblem):
    """An iterate has y = z, and for each finite bound a distance x and a multiplier s.

    z is kept beside the distances so that a bound far away costs it no digits. In the user's
    terms, unless a subclass has others, x is z and s is Mz + q.
    """

    @property
    def sides(self) -> Sides:
        """The finite bounds."""
        return self.form.sides

    @property
    def _fixed(self) -> Mask:
        return np.asarray(self.form.lower == self.form.upper)

    @property
    def weights(self) -> Vector:
        return read_only(self.form.w[self.sides.index])

    def residual(self, point: Point) -> Vector:
        sides = self.sides
        rows = self.multipliers(point) - self.form.slack(point.y)
        rows[self._fixed] = 0.0
        return np.concatenate([rows, point.x - sides.distances(point.y)])

    def admit(self, point: Point) -> Point | None:
        """A method may also give z alone, as x."""
        if point.y.shape == self.form.q.shape:
            return point if point.x.shape == point.s.shape == self.sides.index.shape else None
        return (
            self.point_at(self.form.clip(point.x)) if point.x.shape == self.form.q.shape else None
        )

    def start(self) -> Point:
        return self.level_start(WELL_OUTSIDE * (self.form.working_scale or 1.0))

    def restarts(self) -> Iterable[Point]:
        return (self.level_start((self.form.working_scale or 1.0) / WELL_OUTSIDE),)

    def newton_diagonal(self, point: Point) -> Vector:
        """What the bounds add to M in the Newton equations: s/x, or infinity where z is fixed."""
        diagonal = self.sides.gathered(point.s / point.x)
        diagonal[self._fixed] = np.inf
        return diagonal

    def factorize(self, point: Point) -> Elimination:
        operator = self.form.operator
        shift = self.regularization or _REGULARIZATION * operator.row_scales
        solver = RefinedSolver(operator, self.newton_diagonal(point), shift)
        return Elimination(point, self.sides, solver)

    def iterate(self, answer: Point) -> Point:
        margin = _START_MARGIN * (self.form.working_scale or 1.0)
        return self.start_near(self.unknowns_of(answer), margin)

    def start_at(self, x: MatrixLike) -> Point:
        return Point(as_vector("start", x), NO_ENTRIES)

    def level_start(self, size: float) -> Point:
        form, sides = self.form, self.sides
        margin = size / form.operator.magnitude
        inset = margin * (size / np.maximum(np.abs(form.q), size))
        inset = np.minimum(inset, (form.upper - form.lower) / 2)
        z = np.clip(0.0, form.lower + inset, form.upper - inset)
        pressure = np.maximum(sides.sign * form.q[sides.index], size)
        x = np.maximum(sides.distances(z), margin * (size / pressure))
        return Point(x, size * (margin / x), z)

    def start_near(self, z: Vector, margin: float) -> Point:
        form, sides = self.form, self.sides
        z = np.where(self._fixed, form.lower, z)
        x = np.maximum(sides.distances(z), margin / form.operator.magnitude)
        return Point(x, np.maximum(sides.sign * form.slack(z)[sides.index], margin), z)

    def unknowns(self, point: Point) -> Vector:
        form, sides = self.form, self.sides
        z = form.clip(point.y)
        if form.weighted:  # A distance from zero is z itself, and keeps its relative accuracy.
            weighted = form.w[sides.index] > 0
            z[sides.index[weighted]] = point.x[weighted]
        return z

    def point_at(self, z: Vector, slack: Vector | None = None) -> Point:
        sides = self.sides
        slack = self.form.slack(z) if slack is None else slack
        return Point(sides.distances(z), np.maximum(sides.sign * slack[sides.index], 0.0), z)

    def unknowns_of(self, answer: Point) -> Vector:
        """z at a point in the user's terms, whose shapes it checks."""
        return as_vector("start.x", answer.x, self.form.size)

    def multipliers(self, point: Point) -> Vector:
        return self.sides.gathered(self.sides.sign * point.s)
