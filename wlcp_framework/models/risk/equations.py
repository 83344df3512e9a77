"""A risk budget as the weighted problem s = Cx, xs = budgets."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.models.risk.estimate import rough_portfolio
from wlcp_framework.models.risk.factors import Factors
from wlcp_framework.models.risk.newton import RiskElimination
from wlcp_framework.problems.form import standard_form
from wlcp_framework.problems.wlcp import StandardProblem
from wlcp_framework.values.arrays import EPSILON, Vector, largest, worst
from wlcp_framework.values.point import NO_ENTRIES, Point

# Below this many assets, a factorisation costs less than a Krylov method with rough factors.
_LEAST_KRYLOV_ASSETS = 300
# The large start is this many times the size of the naive portfolio's answer. A start that is
# too small jams against the boundary; one that is too large costs an iteration or two.
_LARGE_START_FACTOR = 100.0
# A variance below this share of the undiversified one is rounding, and has no shares.
_NO_VARIANCE = 1e-14
# Where the terms of (Cx)ᵢ cancel, rounding the weights to doubles is enough to move a share.
# This is the most error that such rounding may excuse.
_MOST_EXCUSED = 1e-6
# Below this error, the rounding is not worth working out.
_LEAST_EXCUSED = 1e-10
_MOST_POLISHED_ERROR = 1e-5


class RiskEquations(Problem):
    """Every budget and variance is positive, and the budgets sum to 1.

    Each step is the same in any units of the assets, so C is never scaled to correlations.
    """

    def __init__(
        self, covariance: Covariance, budgets: Vector, solver: LinearSolver | None
    ) -> None:
        self._covariance = covariance
        self._budgets = budgets
        self._latest = NO_ENTRIES, NO_ENTRIES
        self._operator = None if solver is None else Operator(covariance.matrix, solver)

    @property
    def weights(self) -> Vector:
        return self._budgets

    def residual(self, point: Point) -> Vector:
        return point.s - self.times(point.x)

    def factorize(self, point: Point) -> Factorization:
        if self._operator is not None:
            form = standard_form(self._operator, 0.0 * self._budgets, self._budgets)
            return StandardProblem(form).factorize(point)
        return RiskElimination(self._covariance, point, self._estimate[0])

    def start(self) -> Point:
        return self._estimate[1] or self._large_start(_LARGE_START_FACTOR)

    def restarts(self) -> Iterator[Point]:
        if self._estimate[1] is not None:
            yield self._large_start(_LARGE_START_FACTOR)
        yield self._large_start(_LARGE_START_FACTOR**2)

    def error(self, point: Point) -> float:
        """The worst relative error in a share of risk, beyond what rounding explains."""
        with np.errstate(all="ignore"):
            total = point.x.sum()
            held = point.x / total
            marginal = self._marginal(point.x)
            variance = held @ marginal
            undiversified = (held @ self._covariance.volatilities) ** 2
            if not (point.x.min() > 0 and 0 < undiversified < np.inf):
                return np.inf
            if not variance > _NO_VARIANCE * undiversified:
                return 1.0
            misses = np.abs(held * marginal / (variance * self._budgets) - 1.0)
            if largest(misses) <= _MOST_EXCUSED and self._rounding_matters(point.x):
                marginal = self._covariance.times_accurately(held)
                variance = held @ marginal
                excused = EPSILON * (np.abs(self._covariance.matrix) @ held) / marginal
                misses = np.abs(held * marginal / (variance * self._budgets) - 1.0)
                misses -= np.where(misses <= _MOST_EXCUSED, excused, 0.0)
            # The shares do not depend on the size of x, but xs = w does.
            size = abs(variance * total * total - 1.0) - EPSILON * undiversified / variance
            return worst(misses.max(), size, 0.0)

    def polished(self, point: Point) -> Point | None:
        """A Newton step from an accurate Cx, for shares as good as doubles allow."""
        if not (self._rounding_matters(point.x) and self.error(point) <= _MOST_POLISHED_ERROR):
            return None
        x = point.x
        s = self._budgets / point.x
        newton = RiskElimination(self._covariance, Point(x, s), None)
        residual = s - self._covariance.times_accurately(x)
        return Point(x + newton.solve(residual, np.zeros_like(x)).dx, s)

    def _rounding_matters(self, x: Vector) -> bool:
        risks = x * self._covariance.volatilities
        return bool(EPSILON * risks.sum() * (risks / self._budgets).max() > _LEAST_EXCUSED)

    def _marginal(self, x: Vector) -> Vector:
        """C times the weights x/Σx. The residual and the check both ask, so the latest is kept."""
        held = x / x.sum()
        latest = self._latest
        if not np.array_equal(held, latest[0]):
            self._latest = latest = held, self._covariance.times(held)
        return latest[1]

    def times(self, x: Vector) -> Vector:
        """Cx, from the product that the check has just taken if it can be."""
        total = float(x.sum())
        return total * self._marginal(x) if total > 0 else self._covariance.times(x)

    @cached_property
    def _estimate(self) -> tuple[Factors | None, Point | None]:
        if self._budgets.size < _LEAST_KRYLOV_ASSETS and self._covariance.factors is None:
            return None, None
        with np.errstate(all="ignore"):
            return rough_portfolio(self._covariance, self._budgets)

    def _large_start(self, factor: float) -> Point:
        volatilities = self._covariance.volatilities
        naive = np.sqrt(self._budgets) / volatilities
        variance = np.clip(naive @ self.times(naive), _LARGE_START_FACTOR**-4, 1.0)
        size = factor * np.sqrt(self._budgets.max() / variance)
        return Point(size / volatilities, size * volatilities)
