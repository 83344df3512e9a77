"""A start close to the answer, for a covariance that a few factors explain."""

import numpy as np

from wlcp_framework.models.risk.covariance import times
from wlcp_framework.models.risk.factors import Factors, factors_through
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Point

# More factors save fewer products with C than they cost.
_FACTORS = 24
# Where factors explain C, a sweep gains about a digit once the hedges have settled.
_SWEEPS = 8
# Shares this close are one iteration from the default tolerance.
_CLOSE = 1e-4
# From further than this, the engine does better from far outside.
_USABLE = 0.5


def rough_portfolio(covariance: Vector, budgets: Vector) -> tuple[Factors | None, Point | None]:
    """Factors that describe C where it matters, and a feasible point with nearly the right shares.

    In each sweep every asset takes the weight that gives it its share, given the others; the
    factors foresee how those will move at the same time.
    """
    variances = covariance.diagonal().copy()
    naive = np.sqrt(budgets / variances)
    marginal = times(covariance, naive)
    if not (variance := float(naive @ marginal)) > 0:
        return None, None
    market = marginal / variance**0.5
    x = _reply(market - variances * naive / variance**0.5, variances, budgets)
    # The assets that hedge the rest have the weights that are hardest to settle.
    hedges = np.argpartition(naive / x, _FACTORS)[:_FACTORS]
    if (factors := factors_through(covariance, market, hedges)) is None:
        return None, None
    for sweep in range(_SWEEPS + 1):
        s = times(covariance, x)
        miss = largest(x * s / budgets - 1.0)
        if sweep == _SWEEPS or not miss > _CLOSE:
            break
        others = s - variances * x
        reply = _reply(others, variances, budgets)
        ratio = budgets / reply**2
        if sweep == 0 or miss > _USABLE:
            solve = factors.solver(ratio)
        dx = solve((variances + ratio) * (reply - x))
        x = _reply(others + factors.times(dx) - variances * dx, variances, budgets)
    return factors, Point(x, s) if miss <= _USABLE and x.min() > 0 else None


def _reply(others: Vector, variances: Vector, budgets: Vector) -> Vector:
    """The positive root of x·(variance·x + others) = budget."""
    return 2.0 * budgets / (others + np.sqrt(others * others + 4.0 * variances * budgets))
