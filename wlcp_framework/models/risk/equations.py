"""A risk budget as the weighted problem s = Cx, xs = budgets."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.models.risk.covariance import times
from wlcp_framework.models.risk.newton import RiskElimination
from wlcp_framework.problems.starts import WELL_OUTSIDE
from wlcp_framework.solving.assistance import AssistedProblem
from wlcp_framework.values.arrays import EPSILON, Vector, largest, worst
from wlcp_framework.values.point import Point

# The start is refined while each sweep cuts its error to this share, and at most so many times.
_GAIN = 0.5
_SWEEPS = 5
# From shares that are right to within this, the engine needs no room to manoeuvre.
_CLOSE = 0.9
# A variance below this share of the undiversified one is rounding, and has no shares.
_NO_VARIANCE = 1e-14
# Where the terms of (Cx)ᵢ cancel, rounding excuses an error in a share, but none beyond this.
_MOST_EXCUSED = 1e-6


class RiskEquations(AssistedProblem):
    """Every budget and variance is positive, and the budgets sum to 1.

    Each step is the same in any units of the assets, so C is never scaled to correlations.
    """

    def __init__(self, covariance: Vector, budgets: Vector) -> None:
        self._covariance, self._budgets = covariance, budgets
        self._volatilities = np.sqrt(covariance.diagonal())

    @property
    def weights(self) -> Vector:
        return self._budgets

    def residual(self, point: Point) -> Vector:
        return point.s - times(self._covariance, point.x)

    def factorize(self, point: Point) -> RiskElimination:
        return RiskElimination(self._covariance, point)

    def start(self) -> Point:
        return self._close_start() or self._large_start(1.0)

    def restarts(self) -> Iterator[Point]:
        yield self._large_start(WELL_OUTSIDE**2)
        yield self._large_start(1 / WELL_OUTSIDE)

    def error(self, point: Point) -> float:
        """The worst relative error in a share of risk, for the weights that the user will get."""
        with np.errstate(all="ignore"):
            total = point.x.sum()
            held = point.x / total
            parts = held * times(self._covariance, held)
            variance, undiversified = parts.sum(), held @ self._volatilities
            if not (point.x.min() > 0 and variance > _NO_VARIANCE * undiversified**2):
                return np.inf
            wanted = self._budgets * variance
            misses = np.abs(parts / wanted - 1.0)
            if largest(misses) <= _MOST_EXCUSED:
                misses = self._unexcused(misses, held, EPSILON * held / wanted)
            return worst(largest(misses), abs(variance * total * total - 1.0))

    def _unexcused(self, misses: Vector, held: Vector, weight: Vector) -> Vector:
        """The misses less the rounding of one pass over the terms of Cx, where that matters."""
        most = weight * self._volatilities * (held @ self._volatilities)
        rows = np.flatnonzero(most > 1e-11)
        misses[rows] -= weight[rows] * (np.abs(self._covariance[rows]) @ held)
        return np.maximum(misses, 0.0)

    def _close_start(self) -> Point | None:
        """A feasible point with nearly the right shares, if giving each asset its own finds one."""
        budgets, variances = self._budgets, self._volatilities**2
        x, best, least = np.sqrt(budgets) / self._volatilities, None, np.inf
        for _ in range(_SWEEPS):
            s = times(self._covariance, x)
            volatility = np.sqrt(x @ s)
            x, s = x / volatility, s / volatility
            miss = largest(np.log(x * s / budgets))
            if not miss < least:
                break
            best, least, slow = Point(x, s), miss, miss > _GAIN * least
            if slow:
                break
            # The positive root of x·(variance·x + others) = budget.
            others = s - variances * x
            x = 2 * budgets / (others + np.sqrt(others**2 + 4 * variances * budgets))
        return best if least <= _CLOSE else None

    def _large_start(self, factor: float) -> Point:
        size = factor * WELL_OUTSIDE * np.sqrt(self._budgets.max())
        return Point(size / self._volatilities, size * self._volatilities)
