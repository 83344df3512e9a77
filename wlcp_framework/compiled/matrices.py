"""What compiled code has in place of an Operator: products, substitution and LAPACK's LU."""

from typing import Any
from weakref import WeakKeyDictionary

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wlcp_framework.compiled.lapack import dgbtrf, dgbtrs, dgetrf, dgetrs
from wlcp_framework.compiled.packed import at, blank, put, unpacked
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import Indices, Vector

# A sparse matrix is refused if its band, after reordering, would hold this many times its
# entries, unless the band is small anyway (in doubles: 32 MB).
_BAND_WASTE = 50
_SMALL_BAND = 4_000_000
_AS_IT_STANDS = np.uint8(ord("N"))
_KNOWN: "WeakKeyDictionary[Operator, Rows | None]" = WeakKeyDictionary()


@attrs.frozen(eq=False)
class Rows:
    """A matrix in CSR form."""

    starts: Indices
    columns: Indices
    entries: Vector
    magnitude: float

    def multiply(self, v: Vector) -> Vector:
        product = blank(v)
        for i in range(v.size):
            product = put(product, i, self._row_times(i, v))
        return product  # type: ignore[no-any-return]

    def bound_terms(self, v: Vector) -> Vector:
        bound = blank(v)
        for i in range(v.size):
            total = 0.0
            for k in range(at(self.starts, i), at(self.starts, i + 1)):
                total += abs(at(self.entries, k) * at(v, at(self.columns, k)))
            bound = put(bound, i, total)
        return bound  # type: ignore[no-any-return]

    def _row_times(self, i: int, v: Vector) -> float:
        total = 0.0
        for k in range(at(self.starts, i), at(self.starts, i + 1)):
            total += at(self.entries, k) * at(v, at(self.columns, k))
        return total


@attrs.frozen(eq=False)
class _Triangle(Rows):
    diagonal: Vector
    is_lower: bool

    def factorize(self, diagonal: Vector) -> "_Substitution":
        return _Substitution(self, self.diagonal + diagonal)


@attrs.frozen(eq=False)
class _Substitution:
    matrix: _Triangle
    pivots: Vector

    def solve(self, b: Vector) -> Any:
        z = np.zeros_like(b)
        for step in range(b.size):
            i = step if self.matrix.is_lower else b.size - 1 - step
            z = put(z, i, (at(b, i) - self.matrix._row_times(i, z)) / at(self.pivots, i))
        return z


@attrs.frozen(eq=False)
class _Band(Rows):
    """Unknown i comes at `places[i]`, an order in which the matrix has these two bandwidths."""

    places: Indices
    below: int
    above: int

    @property
    def is_full(self) -> bool:
        """Whether band storage, with its room for pivoting, would be no smaller than the square."""
        return 2 * self.below + self.above + 1 >= self.places.size

    def factorize(self, diagonal: Vector) -> "_LU":
        n, below, above = diagonal.size, self.below, self.above
        height = n if self.is_full else 2 * below + above + 1
        # In both of LAPACK's layouts, entry (i, j) is at first + i + stride·j.
        first, stride = (0, n) if self.is_full else (below + above, height - 1)
        factors, pivots = np.zeros(height * n), np.empty(n, np.int32)
        for i in range(n):
            row = first + self.places[i]
            for k in range(self.starts[i], self.starts[i + 1]):
                factors[row + stride * self.places[self.columns[k]]] = at(self.entries, k)
            factors[row + stride * self.places[i]] += at(diagonal, i)
        # A zero pivot gives a direction that is not finite, which the guards catch.
        if self.is_full:
            dgetrf((n, n, factors, n, pivots))
        else:
            dgbtrf((n, n, below, above, factors, height, pivots))
        return _LU(self, factors, pivots)


@attrs.frozen(eq=False)
class _LU:
    matrix: _Band
    factors: Vector
    pivots: Any

    def solve(self, b: Vector) -> Any:
        band, factors, pivots, n = self.matrix, self.factors, self.pivots, b.size
        placed, z = unpacked(blank(b)), blank(b)
        for i in range(n):
            placed[band.places[i]] = at(b, i)
        if band.is_full:
            dgetrs((_AS_IT_STANDS, n, 1, factors, n, pivots, placed, n))
        else:
            height = factors.size // n
            dgbtrs(
                (_AS_IT_STANDS, n, band.below, band.above, 1, factors, height, pivots, placed, n)
            )
        for i in range(n):
            z = put(z, i, placed[band.places[i]])
        return z


def compiled_operator(operator: Operator) -> Rows | None:
    """The operator for compiled code, or None if it has no entries or is too widely scattered."""
    if operator not in _KNOWN:
        _KNOWN[operator] = None if operator.entries is None else _converted(operator)
    return _KNOWN[operator]


def _converted(operator: Operator) -> Rows | None:
    matrix = sp.csr_array(operator.matrix)
    starts, columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
    common = starts, columns, matrix.data, operator.magnitude
    band = _band(matrix, common, np.arange(operator.size))
    if band.below == 0 or band.above == 0:
        return _Triangle(*common, matrix.diagonal(), band.above == 0)
    if isinstance(operator.matrix, np.ndarray):
        return band
    other = _band(matrix, common, np.argsort(reverse_cuthill_mckee(abs(matrix))))
    band = min(band, other, key=_storage)
    return band if _storage(band) <= max(_BAND_WASTE * matrix.nnz, _SMALL_BAND) else None


def _band(matrix: Any, common: tuple[Indices, Indices, Vector, float], places: Indices) -> _Band:
    offsets = np.repeat(places, np.diff(matrix.indptr)) - places[matrix.indices]
    return _Band(*common, places, int(offsets.max(initial=0)), int(-offsets.min(initial=0)))


def _storage(band: _Band) -> int:
    return band.places.size * min(band.places.size, 2 * band.below + band.above + 1)
