"""A covariance matrix: its checks, and its products."""

import numpy as np
from scipy.linalg import blas, lapack

from wlcp_framework.models.names import Names
from wlcp_framework.values.arrays import MatrixLike, Vector, as_array, as_matrix, largest, read_only
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# Correlations that differ from their mirror image by this were rounded, as in single precision.
_ASYMMETRY = 1e-6
_LAST_DIGITS = 1e-14
# Rounding correlations to four decimals, as tables do, moves an eigenvalue by less than this·√n.
_INDEFINITENESS = 1e-4
# Products of two 20-bit numbers leave 13 bits of a double for their sum.
_GRID = 2.0**-20


def times(covariance: Vector, v: Vector) -> Vector:
    """Cv, from one triangle. BLAS reads by columns, so the transpose needs no copy."""
    product: Vector = blas.dsymv(1.0, covariance.T, v, lower=True)
    return product


def times_accurately(covariance: Vector, v: Vector) -> Vector:
    """Cv with a millionth of the rounding, for rows whose terms cancel.

    In units near the volatilities, the leading bits of C and of v multiply and add up exactly.
    """
    units = np.ldexp(1.0, np.frexp(np.sqrt(covariance.diagonal()))[1])
    matrix, v = covariance / units / units[:, None], v * units
    grid = np.ldexp(_GRID, np.frexp(largest(v))[1])
    leading, head = np.rint(matrix / _GRID) * _GRID, np.rint(v / grid) * grid
    product: Vector = leading @ head + (leading @ (v - head) + (matrix - leading) @ v)
    return units * product


def as_covariance(values: MatrixLike) -> tuple[Vector, bool]:
    """A private, finite, square array, and whether it is symmetric to the last few digits.

    For a large matrix, a pass over the entries costs as much as an iteration. So each triangle is
    multiplied by one irregular vector, and the entries are looked at only if the products differ.
    """
    matrix = as_array("covariance", values)
    if matrix.ndim == 2 and 0 < len(matrix) == matrix.shape[1]:
        require_matrix_memory("covariance", matrix.shape)
        with np.errstate(all="ignore"):
            volatilities = np.sqrt(matrix.diagonal())
            probe = np.exp(np.sin(np.arange(len(matrix)))) / volatilities
            mismatch = blas.dsymv(1.0, matrix.T, probe, lower=False) - times(matrix, probe)
            if largest(mismatch / volatilities) <= _LAST_DIGITS * len(matrix):
                return read_only(matrix), True
    return np.asarray(as_matrix("covariance", matrix, square=True)), False


def symmetrized(matrix: Vector, assets: Names) -> Vector:
    """The matrix without the asymmetry of rounding. More than that is an error."""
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
