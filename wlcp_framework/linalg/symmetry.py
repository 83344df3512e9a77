"""Whether a sparse matrix is symmetric, and the row signs that would make it so."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from wlcp_framework.linalg.scaling import row_maxima
from wlcp_framework.values.arrays import Sparse, Vector, times

# Asymmetry of this relative size is rounding, which iterative refinement removes.
_MOST_ASYMMETRY = 1e-12


def is_symmetric_by_products(matrix: Sparse, row_sizes: Vector) -> bool:
    """Whether Mv = M′v, to rounding in each row, for a random v. It needs no copy of M."""
    v = np.random.default_rng(0).uniform(1.0, 2.0, matrix.shape[0])
    lengths = np.diff(matrix.indptr)
    difference = times(matrix, v) - times(matrix.T, v)
    return bool((np.abs(difference) <= _MOST_ASYMMETRY * lengths**0.5 * row_sizes).all())


def symmetrizing_signs(matrix: Sparse) -> Vector | None:
    """Signs J for which diag(J)·M is symmetric, or None.

    The optimality conditions of a QP have such signs, in whatever order they are written.
    """
    size = matrix.shape[0]
    transposed = matrix.T.tocsr()
    if size and abs(abs(matrix) - abs(transposed)).max() > _MOST_ASYMMETRY * abs(matrix).max():
        return None
    pairs = sp.csr_array(matrix.sign().multiply(transposed.sign()))
    opposite = pairs.data < 0
    if not opposite.any():
        return np.ones(size)
    # Node i says "J[i] = 1" and node size + i says "J[i] = −1"; an edge joins claims that agree.
    heads = np.concatenate([pairs.indices + size * opposite, pairs.indices + size * ~opposite])
    starts = np.concatenate([pairs.indptr[:-1], pairs.indptr.astype(np.intp) + pairs.nnz])
    claims = sp.csr_array((np.ones(heads.size), heads, starts), shape=(2 * size, 2 * size))
    _, groups = connected_components(claims, directed=False)
    if (groups[:size] == groups[size:]).any():
        # Assembly leaves rounding errors of either sign where entries cancel.
        return np.ones(size) if is_symmetric_by_products(matrix, row_maxima(matrix)) else None
    return np.where(groups[:size] < groups[size:], 1.0, -1.0)
