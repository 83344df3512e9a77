"""Banded matrices, through LAPACK's band routines."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from scipy.linalg import lapack

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver, Solve
from wlcp_framework.linalg.factorizers import Fallbacks, penalized, require_pivots
from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.values.arrays import Sparse, Vector, largest
from wlcp_framework.values.halt import DENSE_PACE, require_time
from wlcp_framework.values.memory import require_memory


@attrs.frozen
class BandedSolver(LinearSolver):
    """LAPACK's tridiagonal and band routines."""

    def analyze(self, matrix: Any) -> Factorize:
        return Fallbacks(_Bands(as_sparse(matrix)).ways)


class _Bands:
    """rows[above + i − j, j] is M[i, j]."""

    def __init__(self, matrix: Sparse) -> None:
        entries = matrix.tocoo()
        self.size = matrix.shape[0]
        offsets = entries.row - entries.col
        self.below = int(offsets.max(initial=0))
        self.above = int(-offsets.min(initial=0))
        width = self.below + self.above + 1
        above = self.above
        require_memory(8.0 * 3 * width * self.size, f"a band of width {width}")
        self.rows = rows = np.zeros((width, self.size))
        rows[above + offsets, entries.col] = entries.data
        self.magnitude = largest(entries.data)
        self.symmetric = self.below == above and all(
            np.array_equal(rows[above - k, k:], rows[above + k, :-k]) for k in range(1, above + 1)
        )

    def ways(self) -> Iterator[Factorize]:
        require_time(self.size * self.below * self.above / DENSE_PACE)
        if self.below == 0 or self.above == 0:
            yield self._substitution
        elif self.below == self.above == 1 and self.size > 2:
            yield self._tridiagonal
        else:
            if self.symmetric:
                yield self._cholesky
            yield self._lu

    def _shifted(self, diagonal: Vector, spare: int = 0) -> Vector:
        """The bands of M + diagonal, under `spare` empty rows for the fill from pivoting."""
        shifted = np.zeros((spare + len(self.rows), self.size), order="F")
        shifted[spare:] = self.rows
        shifted[spare + self.above] += penalized(diagonal, self.magnitude)
        return shifted

    def _substitution(self, diagonal: Vector) -> Solve:
        shifted = self._shifted(diagonal)
        above = self.above
        require_pivots(int(np.count_nonzero(shifted[above] == 0)))
        return lambda b: lapack.dtbtrs(shifted, b, uplo="U" if above else "L")[0]

    def _tridiagonal(self, diagonal: Vector) -> Solve:
        upper, middle, lower = self.rows
        middle = middle + penalized(diagonal, self.magnitude)
        *factors, info = lapack.dgttrf(lower[:-1], middle, upper[1:], overwrite_d=True)
        require_pivots(info)
        return lambda b: lapack.dgttrs(*factors, b)[0]

    def _cholesky(self, diagonal: Vector) -> Solve:
        factor, info = lapack.dpbtrf(self._shifted(diagonal)[self.above :], lower=True)
        require_pivots(info)
        return lambda b: lapack.dpbtrs(factor, b, lower=True)[0]

    def _lu(self, diagonal: Vector) -> Solve:
        below = self.below
        above = self.above
        factor, pivots, info = lapack.dgbtrf(
            self._shifted(diagonal, below), below, above, overwrite_ab=True
        )
        require_pivots(info)
        return lambda b: lapack.dgbtrs(factor, below, above, b, pivots)[0]
