"""The frictional contact problem, as its methods see it."""

from functools import cached_property

import numpy as np

from wlcp_framework.cones.algebra import Cones
from wlcp_framework.cones.form import ConeForm, ConeProblem
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.models.friction.law import Law, norm
from wlcp_framework.values.arrays import Matrix, Vector, largest, orthant
from wlcp_framework.values.point import Point


class ContactProblem(ConeProblem):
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
        return ConeForm(
            cones, matrix, widths * self.q, self.weights, self.linear_solver, coulomb=True
        )

    @cached_property
    def units(self) -> Vector:
        return self.form.size * self.form.units * self._widths

    def rows(self, v: Vector) -> Vector:
        """A vector with a row for each contact."""
        return v.reshape(self.mu.size, self.dimension)

    def start(self) -> Point:
        return Point(self.weights, self.q)

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        law = self.law
        given = self.rows(point.x)
        r = law.admissible(given, law.velocities(given))
        u = law.velocities(r)
        return law.error(r, u, tol), Point(r.ravel(), u.ravel())

    @property
    def _widths(self) -> Vector:
        widths = self.rows(np.repeat(self.mu, self.dimension))
        widths[:, 0] = 1.0
        return widths.ravel()
