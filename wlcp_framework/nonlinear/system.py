"""The engine's view of a nonlinear problem, in any units."""

import copy
from typing import Self

import attrs
import numpy as np

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.strategies import StepRule
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.methods.compiled import CompiledEngine
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.problems.bounded import Elimination
from wlcp_framework.problems.sides import sides_between
from wlcp_framework.values.arrays import Matrix, Vector, largest, read_only, times
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.state import State

# The Jacobian is often singular at a solution, so the Newton equations always get a little.
_REGULARIZATION = 1e-10
# In a row with no diagonal entry the shift is the pivot, so it must be about √ε to be stable.
_PIVOT_REGULARIZATION = 1e-8
# An interior start leaves a bound by this share of the residual, or by less if F is undefined.
_MARGINS = (0.1, 1e-3, 1e-6, 1e-12)
HALVINGS = 40


class System(Problem):
    """rows·F(columns·z), where the units are powers of two.

    An iterate has y = z, and for each finite bound a distance x and a multiplier s.
    """

    def __init__(self, function: Function, w: Vector, solver: LinearSolver | None) -> None:
        self.function = function
        self.linear_solver = solver
        self.lower = function.lower
        self.upper = function.upper
        self.floor = function.floor
        self.ceiling = function.ceiling
        self.w = w
        self.sides = sides_between(self.lower, self.upper)
        self.rows = self.columns = np.ones(w.size)
        self.rescaled = False

    def in_units(self, rows: Vector, columns: Vector) -> Self:
        """This system with its rows multiplied, and its unknowns divided."""
        other = copy.copy(self)
        other.rescaled = True
        other.rows = self.rows * rows
        other.columns = self.columns * columns
        other.lower = self.lower / columns
        other.upper = self.upper / columns
        other.floor = self.floor / columns
        other.ceiling = self.ceiling / columns
        other.w = self.w * rows / columns
        other.sides = sides_between(other.lower, other.upper)
        return other

    def value(self, z: Vector) -> Vector:
        """F, with NaN where it is undefined."""
        if not self.rescaled:
            return self.function.value(z)
        return self.rows * self.function.value(self.columns * z)

    def matrix(self, z: Vector) -> Matrix:
        """The Jacobian."""
        if not self.rescaled:
            return self.function.jacobian(z)
        return scale_matrix(self.function.jacobian(self.columns * z), self.rows, self.columns)

    def operator(self, z: Vector) -> Operator:
        """The Jacobian, ready to be factorised."""
        if not self.rescaled:
            return self.function.operator(z, self.linear_solver)
        return self.function.structure.operator(self.matrix(z), self.linear_solver)

    def solver(self, z: Vector, diagonal: Vector, scales: Vector | None = None) -> RefinedSolver:
        """Solves with the Jacobian plus a diagonal, whose entries matter at the size `scales`."""
        operator = self.operator(z)
        diagonal = np.where(self.lower == self.upper, np.inf, diagonal)
        scales = operator.row_scales if scales is None else scales
        shares = np.where(operator.diagonal_sizes == 0, _PIVOT_REGULARIZATION, _REGULARIZATION)
        return RefinedSolver(operator, diagonal, shares * scales)

    def natural_residual(self, z: Vector) -> Vector:
        """z − clip(z − F), or its weighted form. It is zero exactly at a solution."""
        f = self.value(z)
        residual = np.minimum(z - self.lower, np.maximum(f, z - self.upper))
        if self.w.any():
            sign = np.where(np.isfinite(self.lower), 1.0, -1.0)
            a = np.minimum(z - self.lower, self.upper - z)
            b = sign * f
            total = a + b
            root = np.hypot(a - b, 2 * np.sqrt(self.w))
            smooth = np.where(total > 0, 2 * (a * b - self.w) / (total + root), (total - root) / 2)
            residual = np.where(self.w > 0, sign * smooth, residual)
        return np.where(np.isfinite(f), residual, np.inf)

    def merit(self, z: Vector) -> float:
        """The norm of the natural residual."""
        return float(np.linalg.norm(self.natural_residual(z)))

    def clip(self, z: Vector) -> Vector:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(z, self.floor), self.ceiling)

    def unknowns(self, point: Point) -> Vector:
        """z at an iterate. A method may also give z alone, as x."""
        return self.clip(point.y if point.y.size else point.x)

    def point_at(self, z: Vector) -> Point:
        """z as an iterate, which need not be interior."""
        sides = self.sides
        return Point(sides.distances(z), np.fmax(sides.sign * self.value(z)[sides.index], 0.0), z)

    def start_near(self, z: Vector) -> Point:
        """An interior point near z, at which F is defined."""
        sides = self.sides
        size = largest(self.natural_residual(z))
        size = size if 0 < size < np.inf else 1.0
        room = np.minimum(z - self.lower, self.upper - z)
        for share in _MARGINS:
            margin = np.maximum(np.where(room > 0, share**2, share) * size, 4 * np.spacing(abs(z)))
            inside = self.function.inside(self.columns * z, self.columns * margin) / self.columns
            if np.isfinite(self.value(inside)).all():
                break
        x = sides.distances(inside)
        f = self.value(inside)[sides.index]
        return Point(x, np.fmax(sides.sign * f, size * np.minimum(1.0, size / x)), inside)

    @property
    def weights(self) -> Vector:
        return read_only(self.w[self.sides.index])

    def start(self) -> Point:
        with np.errstate(all="ignore"):
            return self.start_near(self.function.origin() / self.columns)

    def admit(self, point: Point) -> Point | None:
        """A method may also give z alone, as x."""
        if point.y.shape == self.w.shape:
            return point if point.x.shape == point.s.shape == self.sides.index.shape else None
        return self.point_at(self.clip(point.x)) if point.x.shape == self.w.shape else None

    def residual(self, point: Point) -> Vector:
        sides = self.sides
        z = self.unknowns(point)
        rows = sides.gathered(sides.sign * point.s) - self.value(z)
        outside = point.y - z
        has_domain = self.function.floor is not self.function.lower
        if has_domain and outside.any() and largest(rows) < np.inf:
            # An iterate may leave the domain, beyond which F is continued by its tangent.
            rows -= times(self.matrix(z), outside)
        rows[self.lower == self.upper] = 0.0
        return np.concatenate([rows, point.x - sides.distances(point.y)])

    def factorize(self, point: Point) -> Elimination:
        solver = self.solver(self.unknowns(point), self.sides.gathered(point.s / point.x))
        return Elimination(point, self.sides, solver)

    def adapted(self, method: Method) -> Method:
        method = method.engine if isinstance(method, CompiledEngine) else method  # F is Python.
        if isinstance(method, IterationEngine):
            return attrs.evolve(method, step=WhereDefined(method.step.on(self), self))
        return method


@attrs.frozen
class WhereDefined(StepRule):
    """Another rule's step, halved until F is finite."""

    rule: StepRule
    system: System

    def length(self, state: State, direction: Direction, t: float) -> float:
        length = self.rule.length(state, direction, t)
        for _ in range(HALVINGS):
            if np.isfinite(self.system.residual(state.point.moved(direction, length))).all():
                break
            length /= 2
        return length
