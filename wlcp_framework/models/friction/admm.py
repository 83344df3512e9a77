"""ADMM on Coulomb's law: many cheap steps on few factorisations."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.models.friction.anderson import Anderson
from wlcp_framework.models.friction.law import norm
from wlcp_framework.models.friction.problem import ContactMethod, ContactProblem
from wlcp_framework.values.arrays import Vector

_STEPS_PER_EXTRAPOLATION = 2
_EXTRAPOLATIONS_PER_ITERATION = 5
_ANDERSON_DEPTH = 12
# The penalty is reconsidered after so many iterations that have not halved the error.
_ITERATIONS_PER_PENALTY = 3
# It then changes by at most this factor, and only if by more than the square root of it.
_MOST_CHANGE = 10.0
_FIRST_PENALTY = 0.3
_LEAST_PENALTY = 1e-8


@attrs.frozen
class ContactADMM(ContactMethod):
    """Douglas and Rachford's splitting of u = Wr + q from the law, with Anderson's acceleration.

    With z = r − u/ρ, the law gives r in closed form, and the equation takes a solve with W + ρI.
    In the global form that solve costs as much as one with M. One iteration is ten such steps.
    """

    patience: int = 100
    """It gives up when so many iterations have not halved its error."""

    def steps_on(self, problem: ContactProblem, search: Search) -> Iterator[Step]:
        system = Operator(problem.M, problem.linear_solver)
        point = problem.point_at((search.start if search.resumed else search.best).x)
        if search.offer(point) <= search.tol:
            return
        penalty = _FIRST_PENALTY
        least = np.inf
        waited = 0
        while waited < self.patience:
            try:
                splitting = _Splitting(problem, system, penalty, point.x, point.s)
            except np.linalg.LinAlgError:
                return
            while penalty == splitting.penalty and waited < self.patience:
                before = point
                point = problem.point_at(splitting.advance(point.x, point.s))
                yield point
                waited += 1
                if (error := splitting.error()) < least / 2:
                    least = error
                    waited = 0
                elif waited % _ITERATIONS_PER_PENALTY == 0:
                    penalty = splitting.better_penalty(point.x - before.x, point.s - before.s)


class _Splitting:
    """The iteration for one penalty. ρ is the penalty times the size of a contact's rows of W."""

    def __init__(
        self, problem: ContactProblem, system: Operator, penalty: float, r: Vector, u: Vector
    ) -> None:
        self.penalty = penalty
        self._problem = problem
        self._rho = penalty * np.repeat(problem.law.rho, problem.dimension)
        self._padding = np.zeros(system.size - r.size)
        self._solve = system.factorize(np.append(self._rho, self._padding))
        self._anderson = Anderson(r.size, _ANDERSON_DEPTH)
        # Moves are measured in the norm √(z′ρz), in which the plain iteration does not expand.
        self._metric = np.sqrt(self._rho)
        self._metric /= norm(problem.q / self._metric) or 1.0
        self._z = r - u / self._rho
        self._move = np.zeros(r.size)

    def advance(self, r0: Vector, u0: Vector) -> Vector:
        """New forces. To keep digits, it solves for the change from r0, where u0 = Wr0 + q."""
        metric = self._metric
        for _ in range(_EXTRAPOLATIONS_PER_ITERATION):
            z = self._z
            for _ in range(_STEPS_PER_EXTRAPOLATION):
                r = self._forces(z)
                right = self._rho * (2 * r - z - r0) - u0
                self._move = self._solve(np.append(right, self._padding))[: r.size] + (r0 - r)
                z = z + self._move
            self._z = self._anderson.next(metric * self._z, metric * z) / metric
        return self._forces(z)

    def error(self) -> float:
        """The last move as a velocity, which is 0 at a solution."""
        return norm(self._rho * self._move) / math.sqrt(self.penalty)

    def better_penalty(self, dr: Vector, du: Vector) -> float:
        """The one that matches W along the slow changes that are left, if it is far from this."""
        root = np.sqrt(self._rho)
        factor = norm(du / root) / (norm(dr * root) or np.inf)
        if not (factor > _MOST_CHANGE**0.5 or factor < _MOST_CHANGE**-0.5):
            return self.penalty
        factor = min(max(factor, 1 / _MOST_CHANGE), _MOST_CHANGE)
        return max(self.penalty * factor, _LEAST_PENALTY)

    def _forces(self, z: Vector) -> Vector:
        return self._problem.law.forces_at(self._problem.rows(z)).ravel()
