"""Solve with M + diagonal only as accurately as an interior-point step needs."""

import numpy as np

from wlcp_framework.linalg.factorizers import Fallbacks, first_that_works
from wlcp_framework.linalg.krylov import Product, gmres
from wlcp_framework.values.arrays import Vector, largest

_MOST_GMRES_STEPS = 8


class ProximalSolver:
    """Solves (M + diag(d))z = b with the factors of M + diag(d + shift).

    The shift is a proximal term: it shortens a Newton step, and does not move the solution. Where
    it leaves more than `allowed` in a row, GMRES corrects z, with the factors as preconditioner.
    Where their rounding still leaves more than `harmful`, they are replaced by safer ones.
    An infinite d[i] fixes z[i] at zero and drops equation i.
    """

    def __init__(
        self,
        multiply: Product,
        factorize: Fallbacks,
        diagonal: Vector,
        shift: Vector,
        allowed: Vector,
        harmful: Vector,
    ) -> None:
        self._multiply = multiply
        self._kept = diagonal < np.inf
        self._diagonal = np.where(self._kept, diagonal, 0.0)
        self._shift = shift
        self._shifted = diagonal + shift
        self._allowed = allowed
        self._harmful = harmful / allowed
        self._row_weights = self._kept / allowed
        self._ways = factorize.ways()
        if (solve := first_that_works(self._ways, self._shifted)) is None:
            raise np.linalg.LinAlgError("the matrix is singular")
        self._solve = solve

    def solve(self, b: Vector) -> Vector:
        """z, from one solve with the factors if that is enough."""
        z, sound = self._corrected(b)
        while not sound and (safer := first_that_works(self._ways, self._shifted)) is not None:
            self._solve = safer
            z, sound = self._corrected(b)
        return z

    def _corrected(self, b: Vector) -> tuple[Vector, bool]:
        """z, and False if it misses by a harmful amount through rounding in the factors."""
        z = self._kept * self._solve(self._kept * b)
        missed = self._row_weights * b - self._weighted_product(z)
        if not largest(missed) > 1:
            return z, True
        # Exact factors would leave shift·z.
        rounding = largest((missed - self._row_weights * self._shift * z) / self._harmful)
        size = float(np.linalg.norm(missed))
        step, _ = gmres(self._weighted_product, missed, self._roughly, 1 / size, _MOST_GMRES_STEPS)
        if np.linalg.norm(left := missed - self._weighted_product(step)) < size:
            z = z + step
            missed = left
        return z, min(largest(missed / self._harmful), rounding) <= 1

    def _weighted_product(self, z: Vector) -> Vector:
        return self._row_weights * (self._multiply(z) + self._diagonal * z)

    def _roughly(self, weighted: Vector) -> Vector:
        return self._kept * self._solve(self._allowed * weighted)
