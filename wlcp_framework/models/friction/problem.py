"""The frictional contact problem, as its methods see it."""

from functools import cached_property

import numpy as np

from wlcp_framework.cones.form import AffineProblem, ConeForm
from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.cones.product import Cones
from wlcp_framework.cones.second_order import radius
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.problem import Factorization
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.methods.fallbacks.continuation import LEAST_LEVEL
from wlcp_framework.models.friction.check import contact_error
from wlcp_framework.models.friction.law import Law, norm
from wlcp_framework.values.arrays import Indices, Matrix, Vector, largest, orthant
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Point


class CoulombForm(ConeForm):
    """z is complementary to s + |s̄|·e, after De Saxce. |s̄| is smoothed to √(|s̄|² + ε²) − ε."""

    def paired(self, slack: Vector, smoothing: float) -> Vector:
        speed = self._speed(slack, smoothing)[self.cones.owner, 0]
        return slack + (speed - smoothing) * self.cones.identity

    def by_slack(self, blocks: list[Blocks], slack: Vector, smoothing: float) -> list[Blocks]:
        """The derivative is I + e·g′, for the gradient g of the speed. The first of `left` is e."""
        ((diagonal, right, left),) = blocks
        gradient = (slack * (1 - self.cones.identity)).reshape(diagonal.shape)
        gradient /= self._speed(slack, smoothing)
        right = right + right[:, :, :1] * gradient[:, None, :]
        right[:, 0] += diagonal[:, :1] * gradient
        return [Blocks(diagonal, right, left)]

    def _speed(self, slack: Vector, smoothing: float) -> Vector:
        return np.hypot(radius(slack.reshape(self.cones.sizes.size, -1)), smoothing + LEAST_LEVEL)


class ContactProblem(AffineProblem):
    """x holds the forces r, and s the velocities u = Wr + q, contact after contact."""

    def __init__(
        self, W: Matrix, q: Vector, mu: Vector, dimension: int, solver: LinearSolver | None
    ) -> None:
        super().__init__(W, q, solver)
        self.mu = mu
        self.dimension = dimension

    @property
    def weights(self) -> Vector:
        return orthant(self.q.size)[0]

    @property
    def owner(self) -> Indices:
        return np.arange(self.q.size) // self.dimension

    @cached_property
    def law(self) -> Law:
        """The conditions on forces and velocities."""
        rho = self.rows(np.abs(self.M.diagonal())).max(axis=1)
        rho = np.where(rho > 0, rho, largest(rho) or 1.0)
        return Law(self.M, self.magnitudes, self.rows(self.q), self.mu, rho, norm(self.q))

    @cached_property
    def form(self) -> ConeForm:
        """With r = (x₀, μx̄), every friction cone becomes the standard one, even at μ = 0."""
        cones = Cones(np.full(self.mu.size, self.dimension))
        widths = self._widths
        matrix = scale_matrix(self.M, widths, widths)
        return CoulombForm(cones, matrix, widths * self.q, self.weights, self.linear_solver)

    @cached_property
    def units(self) -> Vector:
        return self.form.size * self.form.units * self._widths

    def rows(self, v: Vector) -> Vector:
        """A vector with a row for each contact."""
        return v.reshape(self.mu.size, self.dimension)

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
        u = law.velocities(r)
        return contact_error(self, law, r, u, tol), Point(r.ravel(), u.ravel())

    @property
    def _widths(self) -> Vector:
        widths = self.rows(np.repeat(self.mu, self.dimension))
        widths[:, 0] = 1.0
        return widths.ravel()
