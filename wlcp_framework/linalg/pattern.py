"""A sparse matrix whose diagonal changes from one factorisation to the next."""

import numpy as np
import scipy.sparse as sp

from wlcp_framework.values.arrays import Sparse, Vector


class ShiftedPattern:
    """Builds M + diagonal by columns, always with the same pattern."""

    def __init__(self, matrix: Sparse) -> None:
        entries = matrix.tocoo()
        every = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
        places = np.concatenate([entries.row, every]), np.concatenate([entries.col, every])
        values = np.concatenate([entries.data, np.zeros(every.size)])
        self.base = sp.csc_array((values, places), shape=matrix.shape)
        self.base.sum_duplicates()
        self._columns = np.repeat(every, np.diff(self.base.indptr))
        self._diagonal = np.flatnonzero(self.base.indices == self._columns)

    def values(self, diagonal: Vector) -> Vector:
        """The stored entries of M + diagonal. A fixed unknown gets a row of the identity."""
        free = ~np.isinf(diagonal)
        if free.all():
            values = self.base.data.copy()
        else:
            values = self.base.data * (free[self.base.indices] & free[self._columns])
        values[self._diagonal] += np.where(free, diagonal, 1.0)
        return values

    def matrix(self, diagonal: Vector) -> "sp.csc_array[np.float64]":
        """M + diagonal."""
        base = self.base
        return sp.csc_array((self.values(diagonal), base.indices, base.indptr), shape=base.shape)
