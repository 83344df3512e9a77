"""Dense matrices: Cholesky where M is symmetric, LU otherwise."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from wlcp_framework.linalg.krylov import gmres
from wlcp_framework.linalg.operator import Factorize, Operator, Solve, require_pivots
from wlcp_framework.values.arrays import Indices, Vector, largest

# From this order on, an LU factorisation costs as much as about order / 25 products.
_LARGE = 500
_ORDER_PER_PRODUCT = 25
_KRYLOV_RTOL = 1e-14
_ROWS_AT_ONCE = 16


class DenseOperator(Operator):
    """A matrix with no structure but, perhaps, symmetry."""

    structure = "dense"

    def factorizers(self) -> Iterator[Factorize]:
        if self.cheap_products:
            yield self._krylov
        if self.symmetric:
            yield lambda diagonal: self._on_free_part(_cholesky, diagonal)
        yield lambda diagonal: self._on_free_part(_lu, diagonal)

    @property
    def cheap_products(self) -> int:
        return self.size // _ORDER_PER_PRODUCT if self.size >= _LARGE else 0

    def rough_multiply(self, v: Vector) -> Vector:
        """In single precision, which halves the memory that a product has to read."""
        size = largest(v) or 1.0
        product: Vector = (self._single @ (v / size).astype(np.float32)).astype(np.float64)
        return size * product

    @cached_property
    def _single(self) -> NDArray[np.float32]:
        return np.asarray(self.matrix, dtype=np.float32)

    def _krylov(self, diagonal: Vector) -> Solve:
        """GMRES, where the diagonal outweighs M so far that a few products beat factorising."""
        # Each product then gains at least the ratio of the two.
        gain = diagonal.min() / self.norm
        steps = self.cheap_products // 2
        if not (gain > 1 and steps * np.log(2 * gain) > -np.log(_KRYLOV_RTOL)):
            raise np.linalg.LinAlgError("the diagonal is too small for a Krylov method")
        inverse = 1 / diagonal

        def product(v: Vector) -> Vector:
            return v + np.where(inverse > 0, self.multiply(inverse * v), 0.0)

        return lambda b: inverse * gmres(product, b, np.asarray, _KRYLOV_RTOL, steps)[0]

    @cached_property
    def symmetric(self) -> bool:
        """Whether M equals its transpose. The first row settles it for most matrices."""
        matrix = self.matrix
        return np.array_equal(matrix[:1], matrix.T[:1]) and np.array_equal(matrix, matrix.T)

    def _on_free_part(self, factorize: Factorize, diagonal: Vector) -> Solve:
        """Factorise only the rows and columns whose unknowns are not fixed."""
        free = np.flatnonzero(diagonal != np.inf)
        if free.size == 0:
            return np.zeros_like
        whole = free.size == self.size
        part = self.matrix.copy() if whole else _principal(self.matrix, free)
        part.flat[:: free.size + 1] += diagonal[free]
        solve_part = factorize(part)

        def solve(b: Vector) -> Vector:
            z = np.zeros_like(b)
            z[free] = solve_part(b[free])
            return z

        return solve_part if whole else solve


def _principal(matrix: Vector, kept: Indices) -> Vector:
    """matrix[kept][:, kept], a few rows at a time so that they stay in the cache."""
    part = np.empty((kept.size, kept.size))
    for first in range(0, kept.size, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        matrix[kept[rows]].take(kept, 1, out=part[rows], mode="clip")
    return part


# LAPACK reads by columns, so both routines are given the transpose, which needs no copy.
def _cholesky(matrix: Vector) -> Solve:
    factor, info = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    require_pivots(info)
    return lambda b: lapack.dpotrs(factor, b, lower=True)[0]


def _lu(matrix: Vector) -> Solve:
    factor, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=True)
    require_pivots(info)
    # SciPy shifts the pivot indices in place during the call, so each call gets its own.
    return lambda b: lapack.dgetrs(factor, pivots.copy(), b, trans=1)[0]
