"""The frictional contact problem, as its methods see it."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from wlcp_framework.cones.form import AffineProblem, ConeForm
from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.cones.product import Cones, Free
from wlcp_framework.cones.second_order import radius
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Factorization
from wlcp_framework.linalg.scaling import row_maxima, scale_matrix
from wlcp_framework.methods.fallbacks.continuation import LEAST_LEVEL
from wlcp_framework.models.friction.check import contact_error
from wlcp_framework.models.friction.delassus import Delassus
from wlcp_framework.models.friction.law import Law, norm
from wlcp_framework.problems.data_sizes import group_maxima
from wlcp_framework.values.arrays import Indices, Vector, largest, orthant
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Point
from wlcp_framework.values.tolerances import NEAR, ROUNDING


class CoulombForm(ConeForm):
    """z is complementary to s + |s̄|·e, after De Saxce. |s̄| is smoothed to √(|s̄|² + ε²) − ε."""

    def paired(self, slack: Vector, smoothing: float) -> Vector:
        paired = np.array(slack)
        for group in self.cones.groups:
            paired[group.index[:, :1]] += _speed(slack[group.index], smoothing) - smoothing
        return paired

    def by_slack(self, blocks: list[Blocks], slack: Vector, smoothing: float) -> list[Blocks]:
        """The derivative is I + e·g′, for the gradient g of the speed. The first of `left` is e."""
        ((diagonal, right, left),) = blocks
        ((cone, rows),) = self.cones.each(slack)
        gradient = rows * (1 - cone.identity) / _speed(rows, smoothing)
        right = right + right[:, :, :1] * gradient[:, None, :]
        right[:, 0] += diagonal[:, :1] * gradient
        return [Blocks(diagonal, right, left)]


def _speed(slack: Vector, smoothing: float) -> Vector:
    return np.hypot(radius(slack), smoothing + LEAST_LEVEL)


class ContactProblem(AffineProblem):
    """x holds the forces r, and s the velocities u = Wr + q, contact after contact.

    M is the system behind W. In the global form, the bodies' velocities are free unknowns in it.
    """

    def __init__(
        self, W: Delassus, q: Vector, mu: Vector, dimension: int, solver: LinearSolver | None
    ) -> None:
        super().__init__(W.system, q, solver)
        self.delassus = W
        self.mu = mu
        self.dimension = dimension
        self.freedoms: int = W.system.shape[0] - q.size
        """How many velocities of bodies the system has: none in the local form."""

    @property
    def weights(self) -> Vector:
        return orthant(self.q.size)[0]

    @property
    def owner(self) -> Indices:
        contacts = np.arange(self.q.size) // self.dimension
        return np.append(contacts, self.mu.size + np.arange(self.freedoms))

    @cached_property
    def law(self) -> Law:
        """The conditions on forces and velocities."""
        rho = self.rows(self.delassus.row_sizes).max(axis=1)
        rho = np.where(rho > 0, rho, largest(rho) or 1.0)
        return Law(self.delassus, self.rows(self.q), self.mu, rho, norm(self.q))

    @cached_property
    def form(self) -> ConeForm:
        """With r = (x₀, μx̄), every friction cone becomes the standard one, even at μ = 0."""
        listed: Any = np.full(self.mu.size, self.dimension)
        if self.freedoms:
            listed = np.array([*listed.tolist(), Free(self.freedoms)], dtype=object)
        widths = self._widths
        matrix = scale_matrix(self.M, widths, widths)
        q = widths * np.append(self.q, np.zeros(self.freedoms))
        return CoulombForm(Cones(listed), matrix, q, np.zeros(q.size), self.linear_solver)

    @cached_property
    def units(self) -> Vector:
        return self.form.size * self.form.units * self._widths

    def rows(self, v: Vector) -> Vector:
        """A vector with a row for each contact."""
        return v.reshape(self.mu.size, self.dimension)

    def unknowns(self, point: Point) -> Vector:
        values = self.delassus.extended(point.x)
        return np.divide(values, self.units, out=np.zeros(values.size), where=self.units > 0)

    def point_of(self, z: Vector) -> Point:
        return self.point_at((self.units * z)[: self.q.size])

    def point_at(self, x: Vector) -> Point:
        return Point(x, self.delassus.times(x) + self.q)

    def residual(self, point: Point) -> Vector:
        return point.s - self.point_at(point.x).s

    def start(self) -> Point:
        return Point(self.weights, self.q)

    def factorize(self, point: Point) -> Factorization:
        raise InputError(
            "Coulomb's law has no Newton equation for xs, so a method that calls factorize cannot "
            "run on it alone; pass it as default_method(engine=...), which runs it on cones"
        )

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        law = self.law
        given = self.rows(point.x)
        r = law.admissible(given, law.velocities(given))
        error, answer = self._judged(r, tol)
        if tol < error <= 2 * max(tol, NEAR):
            # A force of mere rounding fails against its own terms, where 0 would not.
            terms = group_maxima(law.terms(r).max(axis=1), self.islands[: self.mu.size])
            noise = law.rho * r[:, 0] <= ROUNDING * terms
            if r[noise].any():
                tidied = self._judged(np.where(noise[:, None], 0.0, r), tol)
                return min((error, answer), tidied, key=lambda verdict: verdict[0])
        return error, answer

    def _judged(self, r: Vector, tol: float) -> tuple[float, Point]:
        u = self.law.velocities(r)
        return contact_error(self, self.law, r, u, tol), Point(r.ravel(), u.ravel())

    @cached_property
    def _widths(self) -> Vector:
        """(1, μ, μ) in each contact. The global form also starts from unit diagonals of W and M."""
        widths = self.rows(np.repeat(self.mu, self.dimension))
        widths[:, 0] = 1.0
        if not self.freedoms:
            return widths.ravel()
        masses = row_maxima(self.M[self.q.size :, self.q.size :])
        return np.append(widths / np.sqrt(self.law.rho)[:, None], 1 / np.sqrt(masses))


class ContactMethod(Method):
    """It applies to a FrictionContact."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ContactProblem)

    def steps(self, search: Search) -> Iterator[Step]:
        assert isinstance(search.problem, ContactProblem)
        return self.steps_on(search.problem, search)

    @abstractmethod
    def steps_on(self, problem: ContactProblem, search: Search) -> Iterator[Step]:
        """As `steps`."""
