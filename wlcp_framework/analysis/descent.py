"""Continuous searches for vectors whose products xᵢ(Mx)ᵢ are mostly negative."""

import warnings

import numpy as np
import scipy.linalg
from scipy.optimize import minimize
from scipy.sparse.linalg import lobpcg

from wlcp_framework.values.arrays import Matrix, Vector

# The best vectors lie on the kinks of |xᵢ(Mx)ᵢ|, which are smoothed over these widths in turn.
_SMOOTHINGS = (1e-1, 1e-3, 1e-6)
# The iterations of L-BFGS at each width.
_ITERATIONS_PER_WIDTH = 100
_MOST_LOBPCG_ITERATIONS = 100


def least_monotone(M: Matrix, rng: np.random.Generator) -> Vector:
    """The unit vector with the least x′Mx. For a sparse matrix it is an estimate."""
    symmetric = M + M.T
    if isinstance(symmetric, np.ndarray):
        return np.asarray(scipy.linalg.eigh(symmetric, subset_by_index=(0, 0))[1][:, 0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns if it stops early, but any vector will serve.
        start = rng.standard_normal((M.shape[0], 1))
        return np.asarray(
            lobpcg(symmetric, start, largest=False, maxiter=_MOST_LOBPCG_ITERATIONS)[1][:, 0]
        )


def descended(M: Matrix, x: Vector) -> Vector:
    """A local minimum of Σp / Σ|p| over the products p, which falls as the bound on κ rises."""
    for smoothing in _SMOOTHINGS:
        x = x / np.abs(x).max()
        width = smoothing * np.abs(x * (M @ x)).mean()
        if not 0 < width < np.inf:
            break
        options = {"maxiter": _ITERATIONS_PER_WIDTH, "ftol": 1e-15, "gtol": 1e-12}
        x = minimize(_balance, x, (M, width), "L-BFGS-B", jac=True, options=options).x  # type: ignore[call-overload]
    return x


def _balance(x: Vector, M: Matrix, width: float) -> tuple[float, Vector]:
    image = np.asarray(M @ x)
    products = x * image
    sizes = np.hypot(products, width)
    balance = products.sum() / sizes.sum()
    slopes = (1 - balance * products / sizes) / sizes.sum()
    return float(balance), slopes * image + M.T @ (slopes * x)
