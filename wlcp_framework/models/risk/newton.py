"""The Newton equations of a risk budget: (C + S/X)Δx = centering/x + residual."""

import numpy as np
from scipy.linalg import lapack

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.krylov import gmres
from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.models.risk.factors import Factors
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Direction, Point

# One Krylov step is allowed for so many assets, which in all is a third of a factorisation's cost.
_ASSETS_PER_STEP = 40
# With r the size of the right-hand side relative to s, a solve may leave this times min(1, r, r²),
# which keeps Newton's quadratic convergence; but it need not go below the default tolerance.
_FORCING = 0.03
_LEAST_FORCING = 3e-10
# Shifts of the diagonal, relative to each variance, for a matrix that rounding left indefinite.
_SHIFTS = (0.0, 1e-13, 1e-9, 1e-5, 1e-2)


class RiskElimination:
    """A Krylov method while it converges quickly, and Cholesky after that or with no `factors`.

    The method is GMRES on rows divided by s. It holds every asset's equation to the same relative
    accuracy, where conjugate gradients would neglect the assets with small budgets.
    """

    def __init__(self, covariance: Covariance, point: Point, factors: Factors | None) -> None:
        self._covariance = covariance
        self._point = point
        self._ratio = point.s / point.x
        self._rough = None if factors is None else factors.solver(self._ratio)
        self._direct: Solve | None = None
        self._last: tuple[Vector, Vector] | None = None

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x = self._point.x
        s = self._point.s
        b = centering / x + residual
        dx = None if self._rough is None else self._iterated(b / s, self._rough)
        if dx is None:
            self._rough = None
            self._direct = self._direct or cholesky(self._covariance, self._ratio)
            dx = self._direct(b)
        return Direction(dx, (centering - s * dx) / x)

    def _iterated(self, b: Vector, rough: Solve) -> Vector | None:
        s = self._point.s
        known = np.zeros_like(b)
        rest = b
        left = float(np.linalg.norm(b))
        goal = _FORCING * min(1.0, left, max(left**2, _LEAST_FORCING / _FORCING))
        # A corrector's right-hand side is near the predictor's: solve only for the difference.
        if self._last is not None and (change := float(np.linalg.norm(b - self._last[0]))) < left:
            rest = b - self._last[0]
            left = change
            known = self._last[1]
        if left > goal and self._covariance.factors is not None:  # Then `rough` is all but exact.
            known = known + rough(rest * s)
            rest = b - self._times(known)
            self._last = (b, known)
            left = float(np.linalg.norm(rest))
        if left <= goal:
            return known
        step, converged = gmres(
            self._times,
            rest,
            lambda v: rough(v * s),
            goal / left,
            b.size // _ASSETS_PER_STEP,
        )
        self._last = b, known + step
        return self._last[1] if converged else None

    def _times(self, v: Vector) -> Vector:
        return (self._covariance.times_quickly(v) + self._ratio * v) / self._point.s


def cholesky(covariance: Covariance, diagonal: Vector) -> Solve:
    """Solves with C + diag(diagonal), for a vector or for the columns of a matrix."""
    for shift in _SHIFTS:
        matrix = covariance.matrix.copy()
        matrix[np.diag_indices_from(matrix)] += diagonal + shift * matrix.diagonal()
        factor, info = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
        if info == 0:
            return lambda b: lapack.dpotrs(factor, b, lower=True)[0]
    raise np.linalg.LinAlgError("the covariance is not positive semidefinite")
