"""Krylov solves with M + diag(d), for as long as they cost less than a factorisation would."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.factorizers import for_preconditioner
from wlcp_framework.linalg.krylov import ConjugateStep, Product, conjugate_steps
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time

# The caller's own test of an iterate costs a few vector operations, so it is made this seldom.
_STEPS_PER_LOOK = 5
# Along a direction with less curvature than this, beside the diagonal, the matrix is singular.
_LEAST_CURVATURE = 1e-14

Enough = Callable[[Vector, Vector, float], bool]
"""Whether to stop early, from the iterate, its residual and the share of b that is left."""


class OverBudget(np.linalg.LinAlgError):
    """A factorisation would be quicker, or the matrix is not semidefinite."""


@attrs.define
class BudgetedKrylov:
    """Conjugate gradients for a symmetric matrix, and BiCGSTAB for a diagonally dominant one.

    An infinite d[i] fixes unknown i at zero and drops equation i.
    """

    multiply: Product
    diagonal: Vector
    """That of M, or a positive estimate of it."""
    symmetric: bool
    budget: float
    """The steps for one system. It gets as many again if these gain half of the digits."""
    preconditioner: Callable[[Vector], Solve] | None = None
    """The user's, as for an IterativeSolver. By default it is Jacobi's."""
    steps: int = 0
    """Those taken so far, on all systems."""
    _latest: tuple[Vector, Solve] | None = None

    def solve(self, d: Vector, b: Vector, rtol: float, enough: Enough | None = None) -> Vector:
        """z with |b − (M + diag(d))z| ≤ rtol·|b|, in the norm of Jacobi's preconditioner.

        If the system is singular and has no solution, z is far along a null vector.
        """
        free = 1.0 * (d < np.inf)
        added = np.where(d < np.inf, d, 0.0)
        shifted = bool(added.any())
        inverse = free / (self.diagonal + added)

        def multiply(v: Vector) -> Vector:
            product = self.multiply(v)
            product *= free
            return product + added * v if shifted else product

        def precondition(v: Vector) -> Vector:
            return inverse * v if rough is None else free * rough(v.copy())

        rough = self._users_preconditioner(d)
        unit = float(np.abs(free * b).max(initial=0.0))
        if not 0 < unit < np.inf:
            return 0.0 * b
        b = free * b / unit
        if not self.symmetric:
            return unit * self._bicgstab(multiply, b, precondition, rtol)

        def stop(step: ConjugateStep, left: float) -> bool:
            singular = step.curvature < _LEAST_CURVATURE * (step.direction**2 @ self.diagonal)
            return bool(singular or (enough and enough(unit * step.z, unit * step.residual, left)))

        steps = conjugate_steps(multiply, b, precondition)
        return unit * self._follow(steps, b, inverse, rtol, stop)

    def _follow(
        self,
        steps: Iterator[ConjugateStep],
        b: Vector,
        inverse: Vector,
        rtol: float,
        stop: Callable[[ConjugateStep, float], bool],
    ) -> Vector:
        """The first iterate of conjugate gradients that is good enough, within the budget."""
        first = float(b @ (inverse * b))
        least = 1.0
        for count, step in enumerate(steps, 1):
            self.steps += 1
            residual = step.residual
            size = step.energy if self.preconditioner is None else residual @ (inverse * residual)
            left = math.sqrt(max(size, 0.0) / first)
            least = min(least, left)
            if left <= rtol or (count % _STEPS_PER_LOOK == 0 and stop(step, left)):
                return step.z
            if count > self.budget * (2 if least**2 <= rtol else 1):
                break
        raise OverBudget

    def _users_preconditioner(self, d: Vector) -> Solve | None:
        if self.preconditioner is None:
            return None
        if self._latest is None or not np.array_equal(self._latest[0], d):
            self._latest = d, self.preconditioner(for_preconditioner(d, self.diagonal))
        return self._latest[1]

    def _bicgstab(self, multiply: Product, b: Vector, precondition: Product, rtol: float) -> Vector:
        def count(z: Vector) -> None:
            self.steps += 2
            require_time()

        matrix, inverse = (
            LinearOperator((b.size, b.size), product, dtype=np.float64)
            for product in (multiply, precondition)
        )
        most = int(min(self.budget, b.size))
        z, failed = bicgstab(matrix, b, rtol=rtol, maxiter=most, M=inverse, callback=count)
        if failed:
            raise OverBudget
        return np.asarray(z, dtype=np.float64)
