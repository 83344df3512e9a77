"""Diagonal dominance, in the form that proves a matrix nonsingular."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from wlcp_framework.values.arrays import Matrix, times

_NOISE_SHARE = 1e-14


def is_dominant(matrix: Matrix) -> bool:
    """Whether a positive diagonal dominates every row, and each row leads to a strict one.

    Elimination is then stable for any added diagonal ≥ 0, and needs no shift and no refinement.
    """
    diagonal = matrix.diagonal()
    if diagonal.size == 0 or not diagonal.min() > 0:
        return False
    if isinstance(matrix, np.ndarray) and np.abs(matrix[0]).sum() > 3 * diagonal[0]:
        return False  # The first row settles most cases.
    if not isinstance(matrix, np.ndarray):
        middle = diagonal.size // 2
        row = matrix.data[matrix.indptr[middle] : matrix.indptr[middle + 1]]
        if np.abs(row).sum() > (2 + 2 * _NOISE_SHARE) * diagonal[middle]:
            return False
    sizes: Any = abs(matrix)
    surplus = 2 * diagonal - times(sizes, np.ones(diagonal.size))
    noise = _NOISE_SHARE * diagonal
    strict = surplus > noise
    if strict.all() or not (strict.any() and (surplus >= -noise).all()):
        return bool(strict.all())
    graph = sp.csr_array(sizes.T)
    steps = dijkstra(graph, indices=np.flatnonzero(strict), unweighted=True, min_only=True)
    return bool(steps.max() < np.inf)
