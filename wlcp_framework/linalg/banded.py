"""Banded matrices, through LAPACK's band routines."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy.linalg import lapack

from wlcp_framework.linalg.operator import Factorize, Operator, Solve, require_pivots
from wlcp_framework.values.arrays import Vector


@attrs.frozen(eq=False)
class _Bands:
    below: int
    above: int
    rows: Vector
    """rows[above + i − j, j] is M[i, j]."""
    symmetric: bool


class BandedOperator(Operator):
    """A CSR matrix whose entries lie near the diagonal."""

    structure = "banded"

    def factorizers(self) -> Iterator[Factorize]:
        bands = self._bands
        if bands.below == 0 or bands.above == 0:
            yield self._substitution
        elif self.tridiagonal is not None:
            yield self._tridiagonal
        else:
            if bands.symmetric:
                yield self._cholesky
            yield self._lu

    @cached_property
    def tridiagonal(self) -> Vector | None:
        """The three diagonals, each entry under its column, if there are just those."""
        bands = self._bands
        return bands.rows if bands.below == bands.above == 1 and self.size > 2 else None

    @cached_property
    def _bands(self) -> _Bands:
        entries = self.matrix.tocoo()
        offsets = entries.row - entries.col
        below, above = int(offsets.max(initial=0)), int(-offsets.min(initial=0))
        rows = np.zeros((below + above + 1, self.size))
        rows[above + offsets, entries.col] = entries.data
        symmetric = below == above and all(
            np.array_equal(rows[above - k, k:], rows[above + k, :-k]) for k in range(1, above + 1)
        )
        return _Bands(below, above, rows, symmetric)

    def _shifted(self, diagonal: Vector, spare: int = 0) -> Vector:
        """The bands of M + diagonal, under `spare` empty rows for the fill from pivoting."""
        bands = self._bands
        shifted = np.zeros((spare + len(bands.rows), self.size), order="F")
        shifted[spare:] = bands.rows
        shifted[spare + bands.above] += self._penalized(diagonal)
        return shifted

    def _substitution(self, diagonal: Vector) -> Solve:
        shifted, above = self._shifted(diagonal), self._bands.above
        require_pivots(int(np.count_nonzero(shifted[above] == 0)))
        return lambda b: lapack.dtbtrs(shifted, b, uplo="U" if above else "L")[0]

    def _tridiagonal(self, diagonal: Vector) -> Solve:
        upper, middle, lower = self._bands.rows
        bands = lower[:-1], middle + self._penalized(diagonal), upper[1:]
        if self.dominant:  # No pivot can fail, and one pass that also solves is the quickest.
            return lambda b: lapack.dgtsv(*bands, b)[3]
        *factors, info = lapack.dgttrf(*bands)
        require_pivots(info)
        return lambda b: lapack.dgttrs(*factors, b)[0]

    def _cholesky(self, diagonal: Vector) -> Solve:
        factor, info = lapack.dpbtrf(self._shifted(diagonal)[self._bands.above :], lower=True)
        require_pivots(info)
        return lambda b: lapack.dpbtrs(factor, b, lower=True)[0]

    def _lu(self, diagonal: Vector) -> Solve:
        below, above = self._bands.below, self._bands.above
        factor, pivots, info = lapack.dgbtrf(
            self._shifted(diagonal, below), below, above, overwrite_ab=True
        )
        require_pivots(info)
        return lambda b: lapack.dgbtrs(factor, below, above, b, pivots)[0]
