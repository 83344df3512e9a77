"""Small sparse matrices of one pattern, reordered once into a band.

At a few hundred unknowns a sparse LU spends most of its time on bookkeeping, and LAPACK's band
LU is several times as fast.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.values.arrays import Sparse, Vector

# The band is used while order × width² is at most this.
_MOST_WORK = 1.5e7


class BandOrder:
    """The reverse Cuthill–McKee order of a pattern."""

    def __init__(self, pattern: Sparse) -> None:
        graph = abs(pattern) + abs(pattern.T)
        self.order = reverse_cuthill_mckee(graph.tocsr(), symmetric_mode=True).astype(np.intp)
        self.place = np.argsort(self.order)
        self.width = ReorderedBand(self, pattern).width

    @property
    def pays(self) -> bool:
        """Whether the band is likely to be faster than a sparse factorisation."""
        return self.order.size * self.width**2 <= _MOST_WORK


class ReorderedBand:
    """Factorises M + diagonal with row pivoting, after dividing each row by its 1-norm."""

    def __init__(self, ordering: BandOrder, matrix: Sparse) -> None:
        self._ordering = ordering
        self._entries = matrix.data
        self._rows = ordering.place.repeat(matrix.indptr[1:] - matrix.indptr[:-1])
        self._columns = ordering.place.take(matrix.indices)
        self._offsets = self._rows - self._columns
        self.width = int(np.abs(self._offsets).max(initial=0))

    def factorize(self, diagonal: Vector) -> Solve:
        """An infinite diagonal entry removes its unknown and its equation."""
        order = self._ordering.order
        place = self._ordering.place
        width = self.width
        diagonal = diagonal[order]
        held = diagonal == np.inf
        diagonal[held] = 1.0
        norms = np.bincount(self._rows, np.abs(self._entries), order.size) + np.abs(diagonal)
        scales = ~held / (norms + (norms == 0))
        # LAPACK keeps entry (i, j) at [2·width + i − j, j], with the first rows for the fill.
        columns = np.zeros((order.size, 3 * width + 1))
        places = self._columns * (3 * width + 1) + self._offsets + 2 * width
        columns.put(places, self._entries * scales[self._rows])
        columns[held] = 0.0
        columns[:, 2 * width] += diagonal * scales + held
        factor, pivots, info = lapack.dgbtrf(columns.T, width, width, overwrite_ab=True)
        require_pivots(info)

        def solve(b: Vector) -> Vector:
            # SciPy shifts the pivot indices in place during the call, so each call gets its own.
            z: Vector = lapack.dgbtrs(factor, width, width, scales * b[order], pivots.copy())[0]
            return z[place]

        return solve
