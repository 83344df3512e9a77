"""Krylov methods as a linear solver, which needs only products."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np
from scipy.sparse.linalg import aslinearoperator

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver, Solve
from wlcp_framework.linalg.factorizers import Fallbacks, for_preconditioner
from wlcp_framework.linalg.krylov import conjugate_gradients, gmres
from wlcp_framework.linalg.probes import Probed
from wlcp_framework.values.arrays import Vector

# Each Krylov solve gains this much; the Newton steps around it correct what is left.
_RTOL = 1e-8
_SLOWEST_RATE = 0.9
_MOST_CG_STEPS = 5000
_MOST_GMRES_CYCLES = 10
# GMRES keeps at most this many vectors, and this many numbers in all.
_MOST_GMRES_STEPS = 400
_MOST_GMRES_ENTRIES = 2**25


@attrs.frozen
class IterativeSolver(LinearSolver):
    """Conjugate gradients if the matrix is symmetric, and otherwise GMRES.

    `preconditioner(d)` returns a function, or a LinearOperator, that roughly solves with
    M + diag(d). By default that is a diagonal, estimated from a few products.
    """

    preconditioner: Callable[[Vector], Solve] | None = None

    def analyze(self, matrix: Any) -> Factorize:
        factorize = partial(self._factorize, Probed(aslinearoperator(matrix)))
        return Fallbacks(lambda: iter([factorize]))

    def _factorize(self, matrix: Probed, diagonal: Vector) -> Solve:
        """Solve in units in which the estimated diagonal of M + diagonal is 1."""
        sizes = matrix.row_sizes
        size = diagonal.size
        magnitude = float(sizes.max(initial=0.0)) or 1.0
        sizes = np.where(sizes > 0, sizes, magnitude)
        units: Vector = 1 / np.sqrt(np.abs(diagonal) + sizes)
        # The unit of a held unknown is zero, which drops it.
        scaled_diagonal: Vector = np.where(units > 0, diagonal, 0.0) * units**2
        steps = max(1, min(size, _MOST_GMRES_STEPS, _MOST_GMRES_ENTRIES // max(size, 1)))
        precondition: Solve = np.asarray
        if self.preconditioner is not None:
            rough = self.preconditioner(for_preconditioner(diagonal, sizes))
            inverse = np.divide(1.0, units, out=np.zeros(size), where=units > 0)
            precondition = lambda v: inverse * rough(inverse * v)  # noqa: E731

        def product(v: Vector) -> Vector:
            return units * matrix.multiply(units * v) + scaled_diagonal * v

        def solve(b: Vector) -> Vector:
            z = np.zeros_like(b)
            residual = units * b
            goal = _RTOL * np.linalg.norm(residual)
            if matrix.symmetric:
                z, done = conjugate_gradients(
                    product, residual, precondition, _RTOL, _MOST_CG_STEPS
                )
                if done:
                    return units * z
                residual = residual - product(z)
            for _ in range(_MOST_GMRES_CYCLES):
                norm = np.linalg.norm(residual)
                step, done = gmres(product, residual, precondition, float(goal / norm), steps)
                z = z + step
                residual = residual - product(step)
                if done or not np.linalg.norm(residual) < _SLOWEST_RATE * norm:
                    break
            return units * z

        return solve
