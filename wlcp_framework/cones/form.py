"""s = Mx + q on cones, in balanced units, which is what the smoothing Newton method works on."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from wlcp_framework.cones.equations import Equations, written_entries
from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.cones.product import Cones
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.scaling import ruiz, scale_matrix
from wlcp_framework.linalg.storage import as_dense, in_best_storage, triplets
from wlcp_framework.methods.fallbacks.continuation import LEAST_LEVEL, Level, Trial
from wlcp_framework.values.arrays import EPSILON, Indices, Matrix, Vector, as_vector, largest, times
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.parameters import check_instance
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL

# Up to this order, dense arithmetic costs less than the bookkeeping of sparse.
_LARGEST_ALWAYS_DENSE = 150
# So it does where the cones' own blocks fill this share of the matrix.
_DENSE_SHARE = 0.1
# A root's eigenvalues are kept within this ratio, as the Jacobian divides by them.
_LEAST_RATIO = 1e-13
# Shifts of the diagonal for a correction. The first leaves an ill-conditioned system as it is, and
# the second gives the least-squares solution of a singular one.
_CORRECTION_SHIFTS = (1e-18, 1e-9)


class ConeForm:
    """M, q and w with entries near 1. One factor for each cone keeps the cones as they are.

    The user's x is `size · units · z`. The smoothed equations are z + s = √((z − s)² + 4w).
    """

    def __init__(
        self, cones: Cones, matrix: Matrix, q: Vector, w: Vector, solver: LinearSolver | None
    ) -> None:
        self.cones = cones
        if solver is None:
            full = written_entries(cones) > _DENSE_SHARE * q.size**2
            dense = full or q.size <= _LARGEST_ALWAYS_DENSE
            matrix = as_dense(matrix) if dense else in_best_storage(matrix)
        ones = np.ones(q.size)
        self.units = ruiz(matrix, ones, ones, cones.owner).rows
        matrix = scale_matrix(matrix, self.units, self.units)
        self.size = max(largest(q * self.units), largest(w) ** 0.5) or 1.0
        self.matrix = matrix
        self.q = q * self.units / self.size
        self.w = w / self.size / self.size
        self.equations = Equations(cones.groups, cones.free, matrix, solver)

    def slack(self, z: Vector) -> Vector:
        """Mz + q."""
        return times(self.matrix, z) + self.q

    def paired(self, slack: Vector, smoothing: float) -> Vector:
        """What is complementary to z: the slack itself, but for friction."""
        return slack

    def by_slack(self, blocks: list[Blocks], slack: Vector, smoothing: float) -> list[Blocks]:
        """These matrices times the derivative of `paired`."""
        return blocks

    def at(self, z: Vector, level: Level) -> Trial:
        """The smoothed equations at z."""
        cones = self.cones
        slack = self.slack(z) + level.pull * (z - level.centre)
        residual = cones.residual(z, self.paired(slack, level.smoothing), self._weights(level))
        # Rounding in a cone with large terms must not hide the progress of the others.
        noise = 16 * EPSILON * cones.largest(np.abs(z) + np.abs(self.q))[cones.owner]
        merit = float(np.linalg.norm(np.maximum(np.abs(residual) - noise, 0.0)))
        return Trial(z, slack, residual, merit)

    def direction(self, trial: Trial, level: Level) -> Vector:
        """(I − G)Δz/2 + (I + G)Δs/2 = −residual, where G is the derivative of the root."""
        difference = trial.z - self.paired(trial.slack, level.smoothing)
        slopes = []
        for cone, part, w in self.cones.each(difference, self._weights(level)):
            root = cone.root(part, w)
            floor = _LEAST_RATIO * root.values.max(axis=1, keepdims=True)
            slopes.append(cone.quotient_matrix(part, root._replace(values=root.values.clip(floor))))
        of_s = self.by_slack([G.affine(0.5, 0.5) for G in slopes], trial.slack, level.smoothing)
        of_z = [G.affine(-0.5, 0.5).plus(B, level.pull) for G, B in zip(slopes, of_s, strict=True)]
        return self.equations.factorize(of_z, of_s, free=level.pull)(-trial.residual)

    def corrections(self, z: Vector, slack: Vector) -> Iterator[Vector]:
        """Newton steps on the natural residual, for a slack that was summed exactly."""
        for shift in _CORRECTION_SHIFTS:
            level = Level(z, LEAST_LEVEL, shift)
            residual = self.cones.residual(z, self.paired(slack, 0.0), self.w)
            try:
                step = self.direction(Trial(z, slack, residual, 0.0), level)
            except (np.linalg.LinAlgError, Halt):  # Without time, the point is not confirmed.
                continue
            if np.isfinite(step).all():
                yield step

    def _weights(self, level: Level) -> Vector:
        return self.w + level.smoothing * level.smoothing * self.cones.identity


class AffineProblem(Problem):
    """s = Mx + q, with conditions on x and s that a ConeForm can state."""

    def __init__(self, M: Matrix, q: Vector, linear_solver: LinearSolver | None) -> None:
        if linear_solver is not None:
            check_instance("linear_solver", linear_solver, LinearSolver)
        self.M = M
        self.q = q
        self.linear_solver = linear_solver

    @property
    @abstractmethod
    def form(self) -> ConeForm:
        """The problem in balanced units."""

    @cached_property
    def units(self) -> Vector:
        """x is the form's z times these."""
        return self.form.size * self.form.units

    @cached_property
    def magnitudes(self) -> Matrix:
        """|M|."""
        return np.abs(self.M) if isinstance(self.M, np.ndarray) else abs(self.M)

    @property
    @abstractmethod
    def owner(self) -> Indices:
        """The block to which each entry belongs."""

    @cached_property
    def islands(self) -> Indices:
        """For each block, a label that it shares with those that it both moves and is moved by."""
        return self._components("strong")

    @cached_property
    def parts(self) -> Indices:
        """For each block, the number of its independent part."""
        return self._components("weak")

    def _components(self, connection: Literal["weak", "strong"]) -> Indices:
        owner = self.owner
        count = int(owner.max(initial=-1)) + 1
        rows, columns, _ = triplets(self.M)
        graph = sp.csr_array((np.ones(rows.size), (owner[rows], owner[columns])), (count, count))
        return connected_components(graph, connection=connection)[1].astype(np.intp)

    def unknowns(self, point: Point) -> Vector:
        """The form's z at a point."""
        return np.divide(point.x, self.units, out=np.zeros(self.q.size), where=self.units > 0)

    def point_of(self, z: Vector) -> Point:
        """The point at the form's z."""
        return self.point_at(self.units * z)

    def point_at(self, x: Vector) -> Point:
        """x with its s."""
        return Point(x, times(self.M, x) + self.q)

    def residual(self, point: Point) -> Vector:
        return point.s - times(self.M, point.x) - self.q

    def iterate(self, answer: Point) -> Point:
        size = self.q.size
        return Point(as_vector("start.x", answer.x, size), as_vector("start.s", answer.s, size))

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self.judge(point, DEFAULT_TOL)[0]


class ConeMethod(Method):
    """It applies to a ConeLCP and to a FrictionContact."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, AffineProblem)

    def steps(self, search: Search) -> Iterator[Step]:
        assert isinstance(search.problem, AffineProblem)
        return self.steps_on(search.problem, search)

    @abstractmethod
    def steps_on(self, problem: AffineProblem, search: Search) -> Iterator[Step]:
        """As `steps`."""
