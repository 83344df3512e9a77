"""The Newton equations of a risk budget: (C + S/X)Δx = centering/x + residual."""

import numpy as np
from scipy.linalg import lapack

from wlcp_framework.linalg.krylov import conjugate_gradients
from wlcp_framework.linalg.operator import Solve
from wlcp_framework.models.risk.covariance import times
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Direction, Point

# Conjugate gradients may take one step for so many assets, which is half a factorisation's cost.
_ASSETS_PER_STEP = 30
_FEWEST_STEPS = 6
# The next iteration removes what this leaves, so two of them gain ten digits.
_ACCURACY = 1e-5
# Shifts of the diagonal, relative to each variance, for a matrix that rounding left indefinite.
_SHIFTS = (0.0, 1e-13, 1e-9, 1e-5, 1e-2)


class RiskElimination:
    """Conjugate gradients while they converge quickly, and a factorisation after that."""

    def __init__(self, covariance: Vector, point: Point, steps: int | None = None) -> None:
        self._covariance, self._point, self._ratio = covariance, point, point.s / point.x
        self._steps = point.x.size // _ASSETS_PER_STEP if steps is None else steps
        self._direct: Solve | None = None
        self._last: tuple[Vector, Vector] | None = None

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x, s = self._point.x, self._point.s
        b = centering / x + residual
        dx = self._iterated(b) if self._direct is None and self._steps >= _FEWEST_STEPS else None
        if dx is None:
            self._direct = self._direct or self._factorized()
            dx = self._direct(b)
        return Direction(dx, (centering - s * dx) / x)

    def _iterated(self, b: Vector) -> Vector | None:
        """A corrector's right-hand side is near the predictor's: solve only for the difference."""
        diagonal = self._covariance.diagonal() + self._ratio
        rest, known, accuracy = b, np.zeros_like(b), _ACCURACY
        if self._last is not None:
            change = b - self._last[0]
            share = np.sqrt((change @ (change / diagonal)) / (b @ (b / diagonal)))
            if 0 < share < 1:
                rest, known, accuracy = change, self._last[1], _ACCURACY / share
        step, converged = conjugate_gradients(self._times, rest, diagonal, accuracy, self._steps)
        if not converged:
            return None
        self._last = b, known + step
        return self._last[1]

    def _times(self, v: Vector) -> Vector:
        return times(self._covariance, v) + self._ratio * v

    def _factorized(self) -> Solve:
        for shift in _SHIFTS:
            matrix = self._covariance.copy()
            matrix[np.diag_indices_from(matrix)] += self._ratio + shift * matrix.diagonal()
            factor, info = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
            if info == 0:
                break
        else:
            raise np.linalg.LinAlgError("the covariance is not positive semidefinite")
        return lambda b: lapack.dpotrs(factor, b, lower=True)[0]
