"""Give each equation that has no partner a variable, and a sign.

Neither changes the solutions. But elimination prefers a heavy diagonal, and several methods add
a positive one, which helps most where F is near to monotone.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

from wlcp_framework.linalg.scaling import row_maxima, scale_matrix
from wlcp_framework.values.arrays import Indices, Sparse

# The cost of a match is −log of its entry's share of the row, and at most this.
_HIGHEST_COST = 30.0
# Costs are whole numbers in these steps, as SciPy's assignment can cycle on rounding errors.
_STEPS_PER_UNIT = 4


def structural_match(pattern: Sparse) -> Indices:
    """For as many rows as possible a column in which they have an entry; −1 for the others."""
    pattern.sort_indices()
    return np.asarray(maximum_bipartite_matching(pattern, "column"), np.intp)


def best_match(weights: Sparse) -> Indices:
    """For each row of a square matrix a column, so that the product of the entries is large."""
    size = weights.shape[0]
    weights = sp.csr_array(weights)
    weights.eliminate_zeros()
    # Any columns that are left complete a matching, at the highest cost.
    some = structural_match(weights)
    lone = np.flatnonzero(some < 0)
    left = np.setdiff1d(np.arange(size), some)
    completion = sp.csr_array((np.ones(lone.size), (lone, left)), (size, size))
    largest = row_maxima(weights)
    costs: Any = scale_matrix(weights, 1 / np.where(largest > 0, largest, 1.0), np.ones(size))
    costs.data = np.fmin(-np.log(costs.data), _HIGHEST_COST)
    costs.data = 1 + np.rint(_STEPS_PER_UNIT * costs.data)
    costs = costs + _STEPS_PER_UNIT * _HIGHEST_COST * completion
    costs.indices = costs.indices.astype(np.int32)
    costs.indptr = costs.indptr.astype(np.int32)
    return np.asarray(min_weight_full_bipartite_matching(costs)[1], np.intp)
