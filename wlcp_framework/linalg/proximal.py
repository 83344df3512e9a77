"""Solve with M + diagonal only as accurately as an interior-point step needs."""

import numpy as np

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.krylov import Product, gmres
from wlcp_framework.values.arrays import Vector, largest

_MOST_GMRES_STEPS = 8


class ProximalSolver:
    """Solves (M + diag(d))z = b given a `solve` with M + diag(d + shift).

    The shift is a proximal term: it shortens a Newton step, and does not move the solution. Where
    it leaves more than `allowed` in a row, GMRES corrects z, with the factors as preconditioner.
    An infinite d[i] fixes z[i] at zero and drops equation i.
    """

    def __init__(self, multiply: Product, diagonal: Vector, solve: Solve, allowed: Vector) -> None:
        self._multiply = multiply
        self._solve = solve
        self._kept = diagonal < np.inf
        self._diagonal = np.where(self._kept, diagonal, 0.0)
        self._allowed = allowed
        self._row_weights = self._kept / allowed

    def solve(self, b: Vector) -> Vector:
        """z, from one solve with the factors if that is enough."""
        z = self._kept * self._solve(self._kept * b)
        missed = self._row_weights * b - self._weighted_product(z)
        if not largest(missed) > 1:
            return z
        size = float(np.linalg.norm(missed))
        step, _ = gmres(self._weighted_product, missed, self._roughly, 1 / size, _MOST_GMRES_STEPS)
        return z + step if np.linalg.norm(missed - self._weighted_product(step)) < size else z

    def _weighted_product(self, z: Vector) -> Vector:
        return self._row_weights * (self._multiply(z) + self._diagonal * z)

    def _roughly(self, weighted: Vector) -> Vector:
        return self._kept * self._solve(self._allowed * weighted)
