"""The conditions of a ConeLCP, as its methods see them."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.base import ConePoint, ConeProblem, Elimination
from wlcp_framework.cones.certificates import Alternative
from wlcp_framework.cones.check import checked
from wlcp_framework.cones.engine import on_eigenvalues
from wlcp_framework.cones.form import AffineProblem, ConeForm
from wlcp_framework.cones.linearization import Linearization
from wlcp_framework.cones.product import Cones, Free
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.fallbacks.continuation import Level
from wlcp_framework.values.arrays import (
    EPSILON,
    Indices,
    Mask,
    Matrix,
    MatrixLike,
    Vector,
    as_vector,
    largest,
    times,
)
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.result import SEEMS_INFEASIBLE, Certificate, Proof, Status

# An infeasible start should be larger than the solution, which in balanced units is often near 1.
_START_SIZES = (10.0, 1e4, 1e7)
# This much on the diagonal of a free entry keeps repeated equations solvable.
_FREE_SHIFT = 1e-12
# Where x and s commute, x∘s misses w by less than this many times what its eigenvalues do.
_MISALIGNED = 10.0


class ConeConditions(AffineProblem, ConeProblem):
    """x and s = Mx + q in the cones, with x∘s = w. The data is taken as it is."""

    def __init__(
        self, M: Matrix, q: Vector, cones: Cones, w: Vector, solver: LinearSolver | None = None
    ) -> None:
        super().__init__(M, q, solver)
        self.algebra = cones
        self.w = w

    @property
    def weights(self) -> Vector:
        return self.w

    @property
    def owner(self) -> Indices:
        return self.algebra.owner

    @cached_property
    def form(self) -> ConeForm:
        return ConeForm(self.algebra, self.M, self.q, self.w, self.linear_solver)

    @cached_property
    def alternative(self) -> Alternative:
        """y and −M′y in the cone, with q′y < 0. Then no x in the cone has Mx + q in it."""
        G = sp.csr_array(-self.M.T)
        return Alternative(G, self.q, self.algebra, self.algebra, self.form.units)

    def restricted(self, blocks: Mask) -> "ConeConditions":
        """The problem on these blocks alone."""
        rows = np.flatnonzero(blocks[self.owner])
        listed = self.algebra.listed[self.algebra.position[blocks]]
        if (free := self.algebra.free[self.algebra.heads[blocks]]).any():
            listed[free] = Free(1)
        w = self.w[rows]
        M = self.M[rows][:, rows]
        return ConeConditions(M, self.q[rows], Cones(listed, w), w, self.linear_solver)

    def start(self) -> Point:
        """The paper's x = s = e where that is feasible, and otherwise multiples of e."""
        e = self.algebra.identity
        paper = ConePoint(e, e, cones=self.algebra)
        feasible = largest(self.residual(paper)) <= 8 * EPSILON * e.size * max(largest(self.q), 1)
        return paper if feasible else self._start_at(_START_SIZES[0])

    def restarts(self) -> Iterable[Point]:
        return map(self._start_at, _START_SIZES[1:])

    def iterate(self, answer: Point) -> Point:
        return self.pair(super().iterate(answer))

    def start_at(self, x: MatrixLike) -> Point:
        """With s = Mx + q if that makes an interior point, and otherwise with its own start's s."""
        point = self.pair(self.point_at(as_vector("start", x, self.q.size)))
        with np.errstate(all="ignore"):
            return point if point.is_interior else super().start_at(x)

    def point_at(self, x: Vector) -> Point:
        return ConePoint(x, super().point_at(x).s, cones=self.algebra)

    def eliminate(self, equations: Sequence[Linearization]) -> Elimination:
        """(M + H)Δx = b + residual, in balanced units."""
        units = self.form.units
        blocks = [
            equation.matrix().affine(units[group.index[:, :1]] ** 2, EPSILON)
            for equation, group in zip(equations, self.algebra.groups, strict=True)
        ]
        solve = self.form.equations.factorize(blocks, free=_FREE_SHIFT)

        def direction(residual: Vector, b: Vector) -> Direction:
            dx = units * solve(units * (b + residual))
            return Direction(dx, np.where(self.algebra.free, 0.0, times(self.M, dx) - residual))

        return direction

    def aligned(self, pair: ConePoint, gap: float, tol: float) -> Point | None:
        """When a scaled method has converged, the frames of x and s can still differ by √gap.

        The check sees that in x∘s. One Newton step on the natural residual takes it away.
        """
        if gap > tol * self.form.size**2:
            return None
        if largest(self.w - pair.products) <= _MISALIGNED * gap:
            return None
        z = self.unknowns(pair)
        level = Level(z, EPSILON, _FREE_SHIFT)
        z = z + self.form.direction(self.form.at(z, level), level)
        ahead = self.pair(self.point_at(self.units * z))
        return ConePoint(*map(self.algebra.project, (ahead.x, ahead.s)), cones=self.algebra)

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        error, x, s = checked(self, point.x, tol)
        return error, Point(x, s)

    def proves(self, certificate: Certificate) -> Proof | None:
        return self.alternative.proof(certificate.y, Status.INFEASIBLE, SEEMS_INFEASIBLE)

    def adapted(self, method: Method) -> Method:
        return on_eigenvalues(method)

    def _start_at(self, size: float) -> Point:
        e = size * self.algebra.identity
        form = self.form
        return ConePoint(e * self.units, e * form.size / form.units, cones=self.algebra)
