"""A start close to the answer, for a covariance that a few factors explain."""

import numpy as np

from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.models.risk.factors import Factors, factors_through
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Point

# More factors save fewer products with C than they cost.
_MOST_FACTORS = 24
# Where factors explain C, a sweep gains a digit or more once the hedges have settled.
_MOST_SWEEPS = 12
# Shares this close are one iteration from the default tolerance.
_GOAL_ERROR = 1e-4
# From further than this, the engine does better from far outside.
_MOST_START_ERROR = 0.5


def rough_portfolio(covariance: Covariance, budgets: Vector) -> tuple[Factors | None, Point | None]:
    """Factors that describe C where it matters, and a feasible point with nearly the right shares.

    In each sweep every asset takes the weight that gives it its share, given the others; the
    factors foresee how those will move at the same time.
    """
    variances = covariance.variances
    factors = covariance.factors
    twice = 2.0 * budgets
    square = 4.0 * variances * budgets

    def reply(others: Vector) -> Vector:
        """The positive root of x·(variance·x + others) = budget."""
        return twice / (others + np.sqrt(others * others + square))

    naive = np.sqrt(budgets / variances)
    marginal = covariance.times_quickly(naive)
    if not (variance := float(naive @ marginal)) > 0:
        return factors, None
    market = marginal / variance**0.5
    x = reply(market - variances * naive / variance**0.5)
    if factors is None:
        # The assets that hedge the rest have the weights that are hardest to settle.
        hedges = np.argpartition(naive / x, _MOST_FACTORS)[:_MOST_FACTORS]
        factors = factors_through(covariance.matrix, covariance.volatilities, market, hedges)
    if factors is None:
        return None, None
    for sweep in range(_MOST_SWEEPS + 1):
        s = covariance.times_quickly(x)
        miss = largest(x * s / budgets - 1.0)
        if sweep == _MOST_SWEEPS or not miss > _GOAL_ERROR:
            break
        others = s - variances * x
        alone = reply(others)
        ratio = budgets / alone**2
        dx = factors.solver(ratio)((variances + ratio) * (alone - x))
        x = reply(others + factors.times(dx) - variances * dx)
    return factors, Point(x, s) if miss <= _MOST_START_ERROR and x.min() > 0 else None
