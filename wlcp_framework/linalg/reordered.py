"""Small sparse matrices of one pattern, reordered once into a band.

At a few hundred unknowns, SciPy's sparse matrices and its LU spend most of their time on
bookkeeping. With the pattern analysed once, a new matrix is only its array of entries, and LAPACK's
band LU is several times as fast.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.blocks import irreducible_blocks
from wlcp_framework.linalg.factorizers import Fallbacks, require_pivots
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import Indices, Sparse, Vector, largest, locked

# The band is used while order × width² is at most this.
_MOST_WORK = 1.5e7


class BandOrder:
    """The reverse Cuthill–McKee order of a pattern."""

    def __init__(self, pattern: Sparse) -> None:
        graph = abs(pattern) + abs(pattern.T)
        self.order = reverse_cuthill_mckee(graph.tocsr(), symmetric_mode=True).astype(np.intp)
        self.place = np.argsort(self.order)
        self.width = BandLayout(self, pattern).width

    @property
    def pays(self) -> bool:
        """Whether the band is likely to be faster than a sparse factorisation."""
        return self.order.size * self.width**2 <= _MOST_WORK


class BandLayout:
    """Where each stored entry of a pattern lies: in the matrix, and in LAPACK's band."""

    def __init__(self, ordering: BandOrder, pattern: Sparse) -> None:
        self.ordering = ordering
        self.size = pattern.shape[0]
        self.starts = pattern.indptr
        self.rows = np.arange(self.size).repeat(np.diff(pattern.indptr))
        self.columns = pattern.indices.astype(np.intp)
        moved = ordering.place[self.columns]
        offsets = ordering.place[self.rows] - moved
        self.width = width = int(np.abs(offsets).max(initial=0))
        # LAPACK keeps entry (i, j) at [2·width + i − j, j], with the first rows for the fill.
        self.places = moved * (3 * width + 1) + offsets + 2 * width
        self.blocks: tuple[bytes, Indices | None] | None = None
        """The latest matrix's places of zeros, and its irreducible blocks."""


class BandOperator(Operator):
    """A matrix by its layout and its entries. SciPy's matrix is only built if it is asked for."""

    def __init__(self, layout: BandLayout, values: Vector) -> None:
        self.solver = None
        self.size = layout.size
        self.by_pattern = {}
        self._layout = layout
        self._values = values
        self._sizes = np.abs(values)
        self.magnitude = largest(values) or 1.0

    @cached_property
    def matrix(self) -> Sparse:
        layout = self._layout
        parts = self._values, layout.columns.astype(layout.starts.dtype), layout.starts
        matrix = sp.csr_array(parts, (self.size, self.size), copy=True)
        matrix.eliminate_zeros()
        locked(matrix)
        return matrix

    @property
    def entries(self) -> Sparse:  # type: ignore[override]
        return self.matrix

    @cached_property
    def factorize(self) -> Fallbacks:
        return Fallbacks(lambda: iter((self._band_lu,)))

    def multiply(self, v: Vector) -> Vector:
        return self._summed(self._layout.rows, self._values * v[self._layout.columns])

    def bound_terms(self, v: Vector) -> Vector:
        return self._summed(self._layout.rows, self._sizes * np.abs(v)[self._layout.columns])

    def column_terms(self, v: Vector) -> Vector:
        return self._summed(self._layout.columns, self._sizes * v[self._layout.rows])

    @cached_property
    def row_sizes(self) -> Vector:
        sizes = np.zeros(self.size)
        np.maximum.at(sizes, self._layout.rows, self._sizes)
        return sizes

    @cached_property
    def diagonal_sizes(self) -> Vector:
        layout = self._layout
        return self._summed(layout.rows, self._values * (layout.rows == layout.columns))

    @cached_property
    def block_labels(self) -> Indices | None:
        zeros = (self._values == 0).tobytes()
        known = self._layout.blocks
        if known is None or known[0] != zeros:
            known = self._layout.blocks = zeros, irreducible_blocks(self.matrix)
        return known[1]

    def __reduce__(self) -> tuple[type, tuple[BandLayout, Vector]]:
        return BandOperator, (self._layout, self._values)

    def _summed(self, groups: Indices, values: Vector) -> Vector:
        return np.bincount(groups, values, self.size).astype(np.float64, copy=False)

    def _band_lu(self, diagonal: Vector) -> Solve:
        """With row pivoting, after dividing each row by its 1-norm."""
        layout = self._layout
        order = layout.ordering.order
        place = layout.ordering.place
        width = layout.width
        held = diagonal == np.inf
        diagonal = np.where(held, 1.0, diagonal)
        norms = self._summed(layout.rows, self._sizes) + np.abs(diagonal)
        scales = ~held / (norms + (norms == 0))
        band = np.zeros((self.size, 3 * width + 1))
        band.put(layout.places, self._values * scales[layout.rows])
        band[place[held]] = 0.0
        band[:, 2 * width] += (diagonal * scales + held)[order]
        factor, pivots, info = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)
        require_pivots(info)

        def solve(b: Vector) -> Vector:
            # SciPy shifts the pivot indices in place during the call, so each call gets its own.
            z: Vector = lapack.dgbtrs(factor, width, width, (scales * b)[order], pivots.copy())[0]
            return z[place]

        return solve
