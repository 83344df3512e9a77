"""A problem on cones in balanced units, which is what its methods work on."""

import inspect
import traceback
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.algebra import Cones
from wlcp_framework.cones.equations import Equations
from wlcp_framework.engine.blame import name_of
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.linalg.scaling import row_maxima, scale_matrix
from wlcp_framework.linalg.storage import as_dense, in_best_storage
from wlcp_framework.values.arrays import Matrix, Vector, as_vector, largest, times
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.parameters import check_instance
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL

# Each pass of Ruiz's balancing halves the decades by which rows differ.
_PASSES = 8
# Up to this order, dense arithmetic costs less than the bookkeeping of sparse.
_SMALL = 150


class ConeForm:
    """M, q and w with entries near 1. One factor for each cone keeps the cones as they are.

    The user's x is `size · units · z`. With `coulomb`, |s̄| is added to s₀ in each cone.
    """

    def __init__(
        self,
        cones: Cones,
        matrix: Matrix,
        q: Vector,
        w: Vector,
        solver: LinearSolver | None,
        coulomb: bool = False,
    ) -> None:
        self.cones = cones
        self.coulomb = coulomb
        self.units = np.ones(q.size)
        if solver is None:
            matrix = as_dense(matrix) if q.size <= _SMALL else in_best_storage(matrix)
        for _ in range(_PASSES):
            transpose = matrix.T if isinstance(matrix, np.ndarray) else sp.csr_array(matrix.T)
            sizes = cones.largest(np.maximum(row_maxima(matrix), row_maxima(transpose)))
            factors = np.where(sizes > 0, sizes, 1.0)[cones.owner] ** -0.5
            matrix = scale_matrix(matrix, factors, factors)
            self.units = self.units * factors
        self.size = max(largest(q * self.units), largest(w) ** 0.5) or 1.0
        self.matrix, self.q, self.w = matrix, q * self.units / self.size, w / self.size / self.size
        self.equations = Equations(cones, matrix, solver)

    def slack(self, z: Vector) -> Vector:
        """Mz + q."""
        return times(self.matrix, z) + self.q


@attrs.frozen
class ConePoint(Point):
    """A point whose products are x∘s."""

    cones: Cones = attrs.field(kw_only=True, eq=False, repr=False)

    @property
    def products(self) -> Vector:
        return self.cones.product(self.x, self.s)

    @property
    def is_interior(self) -> bool:
        return all((self.cones.spectrum(z).low > 0).all() for z in (self.x, self.s))


class ConeProblem(Problem):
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

    def unknowns(self, point: Point) -> Vector:
        """The form's z at a point."""
        return np.divide(point.x, self.units, out=np.zeros(self.q.size), where=self.units > 0)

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

    def factorize(self, point: Point) -> Factorization:
        """Refused: sΔx + xΔs entry by entry means nothing on a cone."""
        callers = (
            frame.f_locals.get("self") for frame, _ in traceback.walk_stack(inspect.currentframe())
        )
        method = next((caller for caller in callers if isinstance(caller, Method)), None)
        cause = "it factorises entry by entry, where an IterationEngine is shown eigenvalues"
        raise refusal(method or self.factorize, cause)


def refusal(part: object, cause: str) -> InputError:
    """The error for a strategy or a method that cannot run on cones."""
    return InputError(f"{name_of(part)} assumes the orthant, so it cannot run on cones: {cause}")


class ConeMethod(Method):
    """It applies to a ConeLCP and to a FrictionContact."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ConeProblem)

    def steps(self, search: Search) -> Iterator[Step]:
        assert isinstance(search.problem, ConeProblem)
        return self.steps_on(search.problem, search)

    @abstractmethod
    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        """As `steps`."""
