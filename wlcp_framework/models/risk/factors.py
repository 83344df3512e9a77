"""A covariance as a few factors and specific risk, to precondition with."""

import attrs
import numpy as np
from scipy.linalg import blas, lapack

from wlcp_framework.linalg.operator import Solve
from wlcp_framework.values.arrays import Indices, Vector

# Added to the chosen assets' variances, as a share, in case some are combinations of others.
_RIDGE = 1e-6


@attrs.frozen(eq=False)
class Factors:
    """C ≈ LL′ + diag(specific)."""

    loadings: Vector
    """L, assets by factors."""
    specific: Vector

    def times(self, v: Vector) -> Vector:
        """The approximation to Cv."""
        return self.loadings @ (v @ self.loadings) + self.specific * v

    def solver(self, diagonal: Vector) -> Solve:
        """Solve with LL′ + diag(specific + diagonal), by Woodbury's identity."""
        scale = (self.specific + diagonal) ** -0.5
        scaled = self.loadings * scale[:, None]
        core = blas.dsyrk(1.0, scaled, trans=True, lower=True) + np.eye(scaled.shape[1])
        factor = lapack.dpotrf(core, lower=True, overwrite_a=True, clean=False)[0]

        def solve(b: Vector) -> Vector:
            b = scale * b
            z: Vector = scale * (b - scaled @ lapack.dpotrs(factor, b @ scaled, lower=True)[0])
            return z

        return solve


def factors_through(covariance: Vector, market: Vector, chosen: Indices) -> Factors | None:
    """The market's factor, then a partial Cholesky factorisation of the rest on the chosen assets.

    `market` is Cv for a portfolio v of variance 1. None if the factorisation does not exist.
    """
    rows = np.vstack([market, covariance[chosen]])
    core = np.column_stack([np.append(1.0, market[chosen]), rows[:, chosen]])
    factor, info = lapack.dpotrf(core * (1.0 + _RIDGE * np.eye(len(core))), lower=True)
    if info != 0:
        return None
    loadings = (lapack.dtrtri(factor, lower=True)[0] @ rows).T
    explained = np.einsum("ij,ij->i", loadings, loadings)
    return Factors(loadings, np.maximum(covariance.diagonal() - explained, 0.0))
