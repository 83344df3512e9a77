"""Choose the operator that suits a matrix."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.linalg.banded import BandedOperator
from wlcp_framework.linalg.dense import DenseOperator
from wlcp_framework.linalg.matrix_free import MatrixFreeOperator
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.sparse import SparseOperator
from wlcp_framework.linalg.triangular import TriangularOperator
from wlcp_framework.values.arrays import Matrix, MatrixLike, Vector, as_matrix

# Band storage pays while it is at most this many times the entries that are there.
_BAND_WASTE = 4
# Below this order, dense arithmetic costs less than looking for sparsity.
_SMALL = 100
# A dense array with at most this share of nonzero entries is treated as sparse.
_SPARSE_SHARE = 0.02


def checked_operator(M: "MatrixLike | LinearOperator[Any]") -> Operator:
    """The operator for a user's M."""
    if isinstance(M, LinearOperator):
        return MatrixFreeOperator(M)
    return operator_for(as_matrix("M", M, square=True))


def operator_for(matrix: Matrix) -> Operator:
    """The operator for a checked square matrix. A sparse matrix stays sparse."""
    size = matrix.shape[0]
    if not isinstance(matrix, np.ndarray):
        offsets = np.repeat(np.arange(size), np.diff(matrix.indptr)) - matrix.indices
        width = int(offsets.max(initial=0)) - int(offsets.min(initial=0)) + 1
        banded = width * size <= _BAND_WASTE * (matrix.nnz + size)
        return BandedOperator(matrix) if banded else SparseOperator(matrix)
    if size == 0:
        return DenseOperator(matrix)
    below, above = scipy.linalg.bandwidth(matrix)
    if size >= _SMALL and (_BAND_WASTE * (below + above) < size or _mostly_zero(matrix)):
        return operator_for(sp.csr_array(matrix))
    return TriangularOperator(matrix) if min(below, above) == 0 else DenseOperator(matrix)


def _mostly_zero(matrix: Vector) -> bool:
    allowed = _SPARSE_SHARE * matrix.size
    first_rows = matrix[: int(2 * _SPARSE_SHARE * len(matrix))]
    return all(np.count_nonzero(part) <= allowed for part in (first_rows, matrix))
