"""A covariance matrix: its checks, and its products."""

import numpy as np
from scipy.linalg import blas, lapack

from wlcp_framework.models.names import Names
from wlcp_framework.values.arrays import Vector, read_only
from wlcp_framework.values.errors import InputError

# Correlations that differ from their mirror image by this were rounded, as in single precision.
_ASYMMETRY = 1e-6
# Rounding correlations to four decimals, as tables do, moves an eigenvalue by less than this·√n.
_INDEFINITENESS = 1e-4
# A tile and its mirror image fit in the cache together.
_TILE = 128


def times(covariance: Vector, v: Vector) -> Vector:
    """Cv, from one triangle. BLAS reads by columns, so the transpose needs no copy."""
    product: Vector = blas.dsymv(1.0, covariance.T, v, lower=True)
    return product


def symmetrized(matrix: Vector, assets: Names) -> Vector:
    """The matrix without the asymmetry of rounding. More than that is an error."""
    tiles = [slice(first, first + _TILE) for first in range(0, len(matrix), _TILE)]
    mirrored = ((rows, columns) for k, rows in enumerate(tiles) for columns in tiles[k:])
    if all((matrix[rows, columns] == matrix[columns, rows].T).all() for rows, columns in mirrored):
        return matrix
    volatilities = np.sqrt(matrix.diagonal())
    half = 0.5 * matrix
    mean = half + half.T
    wrong = np.abs(matrix - mean) > np.outer(0.5 * _ASYMMETRY * volatilities, volatilities)
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), len(matrix))
        raise InputError(
            f"covariance is not symmetric: for {assets[i]} and {assets[j]}, "
            f"entry [{i}, {j}] is {matrix[i, j]} and entry [{j}, {i}] is {matrix[j, i]}"
        )
    return read_only(mean)


def correlations(covariance: Vector) -> Vector:
    """The correlation matrix, as a new array."""
    scales = covariance.diagonal() ** -0.5
    return covariance * scales * scales[:, None]


def require_semidefinite(covariance: Vector, assets: Names) -> None:
    """Refuse a matrix by which some portfolio has a negative variance beyond rounding."""
    shifted = correlations(covariance)
    shifted[np.diag_indices_from(shifted)] += _INDEFINITENESS * len(shifted) ** 0.5
    failed_at = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)[1]
    if failed_at > 0:
        raise InputError(
            f"covariance is not positive semidefinite: the correlations of {assets[failed_at - 1]} "
            "with the assets before it give some portfolio a negative variance"
        )
