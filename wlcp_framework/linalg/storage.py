"""Dense and sparse storage, and which of them suits a matrix."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.values.arrays import Matrix, Sparse, Vector, locked
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import frozen_vector

# Band storage pays while it is at most this many times the entries that are there.
_MOST_BAND_WASTE = 4
# Below this order, dense arithmetic costs less than looking for sparsity.
_LEAST_SPARSE_ORDER = 100
_LARGEST_ARRAY_ORDER = 24
# A dense array with at most this share of nonzero entries is treated as sparse.
_MOST_NONZERO_SHARE = 0.02


class Triplets(NamedTuple):
    """A matrix's nonzero entries."""

    rows: NDArray[np.integer[Any]]
    columns: NDArray[np.integer[Any]]
    values: Vector


Compressed: TypeAlias = tuple[NDArray[Any], NDArray[Any], Vector]
"""The arrays of a CSR matrix, without the cost of SciPy's object: starts, columns and values."""


def compressed(matrix: Matrix) -> Compressed:
    """The entries row by row. The values are read-only."""
    if not isinstance(matrix, np.ndarray):
        return matrix.indptr, matrix.indices, frozen_vector(matrix.data)
    rows, columns = matrix.nonzero()
    kind = np.int32 if rows.size < 2**31 else np.int64
    starts = rows.searchsorted(np.arange(len(matrix) + 1)).astype(kind)
    return starts, columns.astype(kind), locked(matrix[rows, columns])


def triplets(matrix: "Matrix | Compressed") -> Triplets:
    """The entries row by row, at a fraction of the cost of SciPy's conversions."""
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        return Triplets(rows, columns, matrix[rows, columns])
    starts, places, values = matrix if isinstance(matrix, tuple) else compressed(matrix)
    return Triplets(np.arange(starts.size - 1).repeat(starts[1:] - starts[:-1]), places, values)


def in_rows(blocks: list[Triplets], size: int) -> Compressed:
    """These entries, which come in the order of their columns in each row, sorted by row."""
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    # NumPy sorts 16-bit keys in linear time.
    order = rows.astype(np.min_scalar_type(size)).argsort(kind="stable")
    starts: Any = np.zeros(size + 1, np.int32 if values.size < 2**31 else np.int64)
    np.bincount(rows, minlength=size).cumsum(out=starts[1:])
    return starts, columns[order].astype(starts.dtype), values[order]


def stored(entries: Compressed, dense: bool = False) -> Matrix:
    """The square matrix of these entries. A tiny one is an array in any case."""
    size = entries[0].size - 1
    if not dense and size > _LARGEST_ARRAY_ORDER:
        return sp.csr_array((entries[2], entries[1], entries[0]), (size, size))
    matrix = np.zeros((size, size))
    (rows, columns, values) = triplets(entries)
    matrix[rows, columns] = values
    return matrix


def as_dense(matrix: Any) -> Vector:
    """The matrix as an array."""
    if isinstance(matrix, np.ndarray):
        return matrix
    require_matrix_memory("a dense copy of M", matrix.shape)
    return as_sparse(matrix).toarray()


def as_sparse(matrix: Any) -> Sparse:
    """The matrix as a CSR array."""
    if isinstance(matrix, LinearOperator):
        raise InputTypeError("this linear solver needs the entries of M, not a LinearOperator")
    return matrix if isinstance(matrix, sp.csr_array) else sp.csr_array(matrix)


def in_best_storage(matrix: Matrix) -> Matrix:
    """A sparse matrix stays sparse, and a large array that is banded or nearly empty becomes so."""
    size = matrix.shape[0]
    if size < _LEAST_SPARSE_ORDER or not isinstance(matrix, np.ndarray):
        return matrix
    banded = not matrix[-1, 0] and _MOST_BAND_WASTE * sum(scipy.linalg.bandwidth(matrix)) < size
    return sp.csr_array(matrix) if banded or _mostly_zero(matrix) else matrix


def structure_of(matrix: Matrix) -> str:
    """One of "dense", "triangular", "banded" and "sparse"."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        full = size == 0 or (size > 1 and matrix[0, -1] and matrix[-1, 0])
        return "dense" if full or min(scipy.linalg.bandwidth(matrix)) else "triangular"
    filled = np.flatnonzero(np.diff(matrix.indptr))
    starts = matrix.indptr[filled]
    columns = matrix.indices[: matrix.nnz]
    below = (filled - np.minimum.reduceat(columns, starts)).max(initial=0)
    above = (np.maximum.reduceat(columns, starts) - filled).max(initial=0)
    width = int(below + above + 1)
    return "banded" if width * size <= _MOST_BAND_WASTE * (matrix.nnz + size) else "sparse"


def _mostly_zero(matrix: Vector) -> bool:
    allowed = _MOST_NONZERO_SHARE * matrix.size
    first_rows = matrix[: int(2 * _MOST_NONZERO_SHARE * len(matrix))]
    return all(np.count_nonzero(part) <= allowed for part in (first_rows, matrix))
