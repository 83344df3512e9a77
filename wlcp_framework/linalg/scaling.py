"""Find row and column units in which a matrix is balanced.

Ruiz's method makes every row's and column's largest entry 1. It ignores tiny entries, but its
answer depends on the units that it starts from. Geometric scaling, which minimises the squared
logarithms of the entries, does not depend on them, but is sensitive to tiny ones. So Ruiz's method
is run both from the given units and from the geometric ones, and the problem chooses.
"""

from collections.abc import Callable

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from wlcp_framework.values.arrays import Indices, Matrix, Sparse, Vector, times

# Rows and columns whose largest entries agree within this factor are left as they are.
_MOST_BALANCED_SPREAD = 8.0
# A largest entry beyond this factor from 1 is scaled even so, to keep products in range.
_MOST_UNSCALED_SIZE = 2.0**30
# Bad units can leave every largest entry alike, but then they show on the diagonal.
_TINY_DIAGONAL = 1e-5
_RUIZ_SWEEPS = 25
_GEOMETRIC_STEPS = 100
# Entries this far below their neighbours, as a natural logarithm, get less weight in the fit.
_OUTLIER_LOG_RATIO = 7.0
_LARGEST_EXPONENT = 500


@attrs.frozen(eq=False)
class Scaling:
    """diag(rows)·M·diag(columns) is balanced. The factors are powers of two, so nothing rounds."""

    rows: Vector
    columns: Vector
    is_identity: bool = False


def identity_scaling(size: int) -> Scaling:
    """The scaling that changes nothing."""
    ones = np.ones(size)
    return Scaling(ones, ones, is_identity=True)


def power_of_two(values: Vector) -> Vector:
    """The nearest powers of two."""
    exponents = np.clip(np.rint(np.log2(values)), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return np.asarray(np.exp2(exponents))


def scale_matrix(matrix: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """diag(rows)·matrix·diag(columns), with the same storage."""
    if isinstance(matrix, np.ndarray):
        scaled = matrix * rows[:, None]
        scaled *= columns
        return scaled
    data = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def row_maxima(matrix: Matrix) -> Vector:
    """The largest magnitude in each row."""
    if isinstance(matrix, np.ndarray):
        return _dense_maxima(matrix, 1)
    maxima = np.zeros(matrix.shape[0])
    filled = matrix.indptr[1:] > matrix.indptr[:-1]
    maxima[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return maxima


def _column_maxima(matrix: Matrix) -> Vector:
    if isinstance(matrix, np.ndarray):
        return _dense_maxima(matrix, 0)
    maxima = np.zeros(matrix.shape[1])
    np.maximum.at(maxima, matrix.indices, np.abs(matrix.data))
    return maxima


def _dense_maxima(matrix: Vector, axis: int) -> Vector:
    # Two passes cost less than the fresh memory for a copy of the magnitudes.
    return np.asarray(np.maximum(matrix.max(axis, initial=0.0), -matrix.min(axis, initial=0.0)))


def candidate_scalings(
    matrix: Matrix, row_sizes: Vector, is_dominant: Callable[[], bool]
) -> tuple[Scaling, ...]:
    """No scaling if the matrix is balanced already, otherwise Ruiz's and the geometric one.

    A dominant diagonal shows that the columns' units agree, and then Ruiz's is enough.
    """
    size = matrix.shape[0]
    sizes = np.concatenate([row_sizes, _column_maxima(matrix)])
    sizes = sizes[sizes > 0]
    if sizes.size == 0:
        return (identity_scaling(size),)
    diagonal = np.abs(matrix.diagonal())
    top = sizes.max()
    hidden = ((diagonal > 0) & (diagonal < _TINY_DIAGONAL * top)).any()
    if (
        top <= _MOST_BALANCED_SPREAD * sizes.min()
        and 1 / _MOST_UNSCALED_SIZE < top < _MOST_UNSCALED_SIZE
        and not hidden
    ):
        return (identity_scaling(size),)
    ones = np.ones(size)
    first = ruiz(matrix, ones, ones)
    return (first,) if is_dominant() else (first, ruiz(matrix, *_geometric(matrix)))


def ruiz(matrix: Matrix, rows: Vector, columns: Vector, groups: Indices | None = None) -> Scaling:
    """Ruiz's method from these factors. The rows and columns of each group share one factor."""
    for _ in range(_RUIZ_SWEEPS):
        scaled = scale_matrix(matrix, rows, columns)
        maxima = np.stack([row_maxima(scaled), _column_maxima(scaled)])
        if groups is not None:
            shared = np.zeros(groups.size)
            np.maximum.at(shared, groups, maxima.max(axis=0))
            maxima[:] = shared[groups]
        maxima[maxima == 0] = 1.0
        rows = rows / np.sqrt(maxima[0])
        columns = columns / np.sqrt(maxima[1])
        if np.abs(np.log2(maxima)).max(initial=0.0) < 0.5:
            break
    return Scaling(power_of_two(rows), power_of_two(columns))


def _geometric(matrix: Matrix) -> tuple[Vector, Vector]:
    """Fit log|M[i, j]| ≈ a[i] + b[j], then fit again with less weight on the tiny entries."""
    entries = sp.csr_array(matrix)
    size = entries.shape[0]
    i = np.repeat(np.arange(size), np.diff(entries.indptr))
    j = entries.indices
    logs = np.log(np.abs(entries.data))
    fit = _fit(entries, i, logs, np.ones_like(logs))
    shortfall = fit[i] + fit[size + j] - logs
    if shortfall.max() > _OUTLIER_LOG_RATIO:
        fit = _fit(entries, i, logs, 1 / (1 + (np.maximum(shortfall, 0) / 2) ** 4))
    factors = power_of_two(np.exp(-np.clip(fit, -_LARGEST_EXPONENT / 4, _LARGEST_EXPONENT / 4)))
    return factors[:size], factors[size:]


def _fit(entries: Sparse, i: Indices, logs: Vector, weights: Vector) -> Vector:
    """Weighted least squares for (a, b), by conjugate gradients on the normal equations."""
    size = entries.shape[0]
    j = entries.indices
    pattern = sp.csr_array((weights, j, entries.indptr), shape=entries.shape)
    transposed = pattern.T

    def totals(values: Vector) -> Vector:
        return np.concatenate([np.bincount(i, values, size), np.bincount(j, values, size)])

    counts: Vector = totals(weights)
    counts[counts == 0] = 1.0

    def normal(v: Vector) -> Vector:
        coupling: Vector = np.concatenate([times(pattern, v[size:]), times(transposed, v[:size])])
        return counts * v + coupling

    fit, _ = cg(
        LinearOperator((2 * size, 2 * size), normal, dtype=np.float64),
        totals(weights * logs),
        rtol=1e-4,
        atol=1e-6,
        maxiter=_GEOMETRIC_STEPS,
        M=sp.diags_array(1 / counts),
    )
    return np.asarray(np.nan_to_num(fit))
