"""Find a long-only portfolio of no variance, which proves that no risk budget can be met.

If y ≥ 0 and Cy ≤ 0, then y′Cx ≤ 0 for every x ≥ 0; but positive shares need Cx > 0.
"""

import numpy as np

from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.values.arrays import Vector

# In units where every volatility is 1 and y sums to 1, Cy within this of 0 is rounding in doubles.
_NO_RISK = 1e-12
# Within this, it may be the rounding of a printed table.
_HARDLY_ANY_RISK = 1e-4
_PIVOTS_PER_ASSET = 10


def riskless_portfolio(covariance: Covariance) -> Vector | None:
    """Weights y ≥ 0 that sum to 1 with Cy near 0, if there are any."""
    from scipy.optimize import nnls  # Slow to import, and needed only after a failure.

    matrix = covariance.correlations()
    size = covariance.variances.size
    target = np.append(np.zeros(size), 1.0)
    try:
        y = nnls(np.vstack([matrix, np.ones(size)]), target, maxiter=_PIVOTS_PER_ASSET * size)[0]
    except RuntimeError:
        return None
    y[y < _NO_RISK / size * y.sum()] = 0.0
    risk = (matrix @ y).max() / y.sum()
    if not risk <= _HARDLY_ANY_RISK:
        return None
    weights = y / covariance.volatilities
    return np.asarray(weights / weights.sum())


def is_riskless(covariance: Covariance, weights: Vector) -> bool:
    """Whether these weights are long-only, and have Cy ≤ 0 to within rounding."""
    y = weights * covariance.volatilities
    return bool(
        y.min() >= 0 < y.sum() and (covariance.correlations() @ y).max() <= _NO_RISK * y.sum()
    )
