"""The optimality conditions of a conic program, as its methods see them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.base import ConePoint, ConeProblem, Elimination
from wlcp_framework.cones.certificates import Alternative
from wlcp_framework.cones.engine import on_eigenvalues
from wlcp_framework.cones.linearization import Linearization
from wlcp_framework.cones.product import Cones, Free
from wlcp_framework.interfaces.method import Method
from wlcp_framework.models.conic.check import ProgramResidual, Yardsticks
from wlcp_framework.models.conic.data import Data
from wlcp_framework.models.conic.elimination import Reduction, eliminate
from wlcp_framework.models.quadratic.program import SEEMS_UNBOUNDED
from wlcp_framework.problems.check import error_of
from wlcp_framework.values.arrays import Vector, as_vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, SEEMS_INFEASIBLE, Certificate, Proof, Status

# An infeasible start should be larger than the solution. These are its sizes in balanced units.
_START_SIZES = (1e2, 1e5, 1e8)


class ConicConditions(ConeProblem):
    """Px + c + A′z = 0 and s = b − Ax, with z and s in the cones and z∘s = w.

    An iterate's x holds z, which is complementary to s, and its y holds the program's x.
    """

    def __init__(self, data: Data) -> None:
        self.data = data
        self.algebra = data.cones

    @property
    def weights(self) -> Vector:
        return self.data.w

    @cached_property
    def infeasibility(self) -> Alternative:
        """z in the cones with A′z = 0 and b′z < 0."""
        data = self.data
        n = data.c.size
        return Alternative(data.transposed, data.b, data.cones, _free(n), data.units[n:])

    @cached_property
    def unboundedness(self) -> Alternative:
        """A direction d with −Ad in the cones, Pd = 0 and c′d < 0."""
        data = self.data
        n = data.c.size
        G: Any = sp.vstack([-data.A, data.P], format="csr")
        cones = Cones(np.append(data.cones.listed, _free(n).listed))
        return Alternative(G, data.c, _free(n), cones, data.units[:n])

    @cached_property
    def without_objective(self) -> "ConicConditions":
        """The problem of finding any feasible point."""
        data = self.data
        flat = sp.csr_array(data.P.shape)
        cones = Cones(data.cones.listed)
        return ConicConditions(
            attrs.evolve(data, P=flat, c=0.0 * data.c, cones=cones, w=0.0 * data.w)
        )

    def start(self) -> Point:
        return self.start_of_size(_START_SIZES[0])

    def restarts(self) -> Iterable[Point]:
        return map(self.start_of_size, _START_SIZES[1:])

    def residual(self, point: Point) -> Vector:
        data = self.data
        rows: Vector = data.multiplier @ np.append(point.y, point.x)
        n = data.c.size
        return np.append(rows[:n] + data.c, point.s - data.b - rows[n:])

    def eliminate(self, equations: Sequence[Linearization]) -> Elimination:
        return eliminate(self._reduction, equations)

    @property
    def is_cheap_unscaled(self) -> bool:
        """Whether `factorize` costs about as much as an iteration."""
        return self._reduction.is_cheap_unscaled

    def answer(self, point: Point) -> Point:
        return Point(point.y, point.s, point.x)

    def iterate(self, answer: Point) -> Point:
        m, n = self.data.A.shape
        z = as_vector("start.y", answer.y, m) if answer.y.size else self.start().x
        return self.pair(
            Point(z, as_vector("start.s", answer.s, m), as_vector("start.x", answer.x, n))
        )

    def admit(self, point: Point) -> Point | None:
        m, n = self.data.A.shape
        return point if point.x.shape == point.s.shape == (m,) and point.y.shape == (n,) else None

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self.judge(point, DEFAULT_TOL)[0]

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
            return np.inf, None
        try:
            z = point.x if self.algebra.is_interior(point.x) else self.algebra.project(point.x)
            z = z if self._has_objective else np.zeros(z.size)  # Any feasible x is then optimal.
            residual = ProgramResidual(self._yardsticks, point.y, z)
            return error_of(residual, tol), Point(point.y, residual.slack, z)
        except np.linalg.LinAlgError:  # After an overflow.
            return np.inf, None

    def proves(self, certificate: Certificate) -> Proof | None:
        """With a feasible point, the certificate is a direction along which the objective falls."""
        feasible = certificate.feasible
        if feasible is None:
            return self.infeasibility.proof(certificate.y, Status.INFEASIBLE, SEEMS_INFEASIBLE)
        zeros = np.zeros(self.data.b.size)
        fits = np.shape(feasible) == self.data.c.shape
        if not (
            fits and self.without_objective.error(Point(zeros, zeros, feasible)) <= DEFAULT_TOL
        ):
            return None
        return self.unboundedness.proof(certificate.y, Status.UNBOUNDED, SEEMS_UNBOUNDED)

    def adapted(self, method: Method) -> Method:
        return on_eigenvalues(method)

    @cached_property
    def _has_objective(self) -> bool:
        return bool(self.data.P.nnz or self.data.c.any() or self.data.w.any())

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.data)

    @cached_property
    def _yardsticks(self) -> Yardsticks:
        return Yardsticks(self.data)

    def start_of_size(self, size: float) -> ConePoint:
        """x = 0, with z and s this multiple of e in balanced units."""
        data = self.data
        units = data.units[data.c.size :]
        e = size * self.algebra.identity
        return ConePoint(
            e * units, e * data.objective_unit / units, 0.0 * data.c, cones=self.algebra
        )


def _free(size: int) -> Cones:
    return Cones(np.array([Free(size)], object))
