"""A covariance as a few factors and specific risk: exactly, or roughly to precondition with."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.linalg import lapack

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.values.arrays import Indices, Vector

# Added to the chosen assets' variances, as a share, in case some are combinations of others.
_RIDGE = 1e-6
# A model is sought in the rows of so many assets, if they are at most a quarter of all.
_SAMPLES = (24, 96)
# In a Gram matrix, an eigenvalue below this share of the largest is rounding.
_NO_FACTOR = 1e-13
# A pivot above this share of the largest is no rounding.
_CLEAR_PIVOT = 1e-6


@attrs.frozen(eq=False)
class Factors:
    """C ≈ L′L + diag(specific), where no specific variance is negative."""

    loadings: Vector
    """L, factors by assets."""
    specific: Vector

    def times(self, v: Vector) -> Vector:
        """The approximation to Cv."""
        return (self.loadings @ v) @ self.loadings + self.specific * v

    def solver(self, diagonal: Vector) -> Solve:
        """Solve with L′L + diag(specific + diagonal), by Woodbury's identity."""
        diagonal = self.specific + diagonal
        scaled = self.loadings / diagonal
        core = scaled @ self.loadings.T + np.eye(len(scaled))
        factor = lapack.dpotrf(core, lower=True, clean=False)[0]
        return lambda b: b / diagonal - lapack.dpotrs(factor, scaled @ b, lower=True)[0] @ scaled


def factor_models(covariance: Vector, volatilities: Vector) -> Iterator[Factors]:
    """Guesses, each from a few rows, that are right if the matrix was built from few factors.

    Off the diagonal, those rows then have the rank of the factors. The combinations of them that
    cancel must cancel on the diagonal too, once the specific variances are taken from it.
    """
    size = volatilities.size
    for count in (count for count in _SAMPLES if 4 * count <= size):
        chosen = np.arange(count) * size // count
        if _has_full_rank(covariance[chosen[:, None], chosen + 1], volatilities, chosen):
            continue
        rows = covariance[chosen] * (1.0 / volatilities)
        rows *= 1.0 / volatilities[chosen, None]
        block = rows[:, chosen]
        rows[:, chosen] = 0.0
        if not np.isfinite(gram := rows @ rows.T).all():
            return
        strengths, vectors, _ = lapack.dsyev(gram)
        span = vectors[:, strengths > _NO_FACTOR * strengths[-1]]
        if not 0 < span.shape[1] < count:
            continue
        cancel = np.eye(count) - span @ span.T
        block -= np.diag((cancel * block).sum(axis=1) / cancel.diagonal())
        rows[:, chosen] = block
        rows *= volatilities
        if (factors := _from_rows(span.T @ rows, span.T @ block @ span, volatilities)) is not None:
            yield factors


def _has_full_rank(block: Vector, volatilities: Vector, chosen: Indices) -> bool:
    """A quick refusal, from the covariances of the chosen assets with the next ones."""
    pivots = np.abs(lapack.dgetrf((block / volatilities[chosen, None]).T)[0].diagonal())
    return bool(pivots.min() > _CLEAR_PIVOT * pivots.max())


def factors_through(
    covariance: Vector, volatilities: Vector, market: Vector, chosen: Indices
) -> Factors | None:
    """The market's factor, then a partial Cholesky factorisation of the rest on the chosen assets.

    `market` is Cv for a portfolio v of variance 1. None if the factorisation does not exist.
    """
    rows = np.vstack([market, covariance[chosen]])
    core = np.column_stack([np.append(1.0, market[chosen]), rows[:, chosen]])
    return _from_rows(rows, core * (1.0 + _RIDGE * np.eye(len(core))), volatilities)


def _from_rows(rows: Vector, core: Vector, volatilities: Vector) -> Factors | None:
    """The factors whose covariance is `core`, and whose covariances with the assets are `rows`."""
    factor, info = lapack.dpotrf(core, lower=True)
    if info != 0:
        return None
    loadings = lapack.dtrtri(factor, lower=True)[0] @ rows
    explained = np.einsum("ij,ij->j", loadings, loadings)
    return Factors(loadings, np.maximum(volatilities**2 - explained, 0.0))
