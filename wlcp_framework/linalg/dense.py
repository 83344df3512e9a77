"""Dense matrices: substitution if triangular, Cholesky if symmetric, LU otherwise."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver, Solve
from wlcp_framework.linalg.factorizers import Fallbacks, require_pivots
from wlcp_framework.linalg.krylov import gmres, norm_estimate
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.halt import DENSE_PACE, require_time

# From this order on, an LU factorisation costs as much as about order / 25 products.
_LEAST_KRYLOV_ORDER = 500
_ORDER_PER_PRODUCT = 25
_KRYLOV_RTOL = 1e-14
_ROWS_AT_ONCE = 16
# Below this order, looking for structure costs more than it can save.
_LEAST_ANALYSED_ORDER = 32


@attrs.frozen
class DenseSolver(LinearSolver):
    """LAPACK on the unknowns that are not at a bound, or GMRES where diag(d) outweighs M."""

    def analyze(self, matrix: Any) -> Factorize:
        return Fallbacks(_Dense(as_dense(matrix)).ways)


def cheap_products(size: int) -> int:
    """How many products cost about as much as one factorisation; 0 if too few to matter."""
    return size // _ORDER_PER_PRODUCT if size >= _LEAST_KRYLOV_ORDER else 0


def is_symmetric(matrix: Vector) -> bool:
    """Whether M equals its transpose. The first row settles it for most matrices."""
    return np.array_equal(matrix[:1], matrix.T[:1]) and np.array_equal(matrix, matrix.T)


class _Dense:
    def __init__(self, matrix: Vector) -> None:
        self._matrix = matrix
        self._size = len(matrix)
        self._ways: list[Factorize] = [partial(self._on_free_part, _lu)]
        if self._size < _LEAST_ANALYSED_ORDER and matrix[:1, -1:].all() and matrix[-1:, :1].all():
            return
        below, above = scipy.linalg.bandwidth(matrix) if matrix.size else (1, 1)
        if min(below, above) == 0:
            self._ways = [partial(self._on_free_part, partial(_substitution, lower=above == 0))]
        elif is_symmetric(matrix):
            self._ways.insert(0, partial(self._on_free_part, _cholesky))

    def ways(self) -> Iterator[Factorize]:
        if cheap_products(self._size):
            yield self._krylov
        yield from self._ways

    @cached_property
    def _norm(self) -> float:
        return norm_estimate(self._matrix.dot, self._size)

    def _krylov(self, diagonal: Vector) -> Solve:
        """GMRES, where the diagonal outweighs M so far that a few products beat factorising."""
        # Each product then gains at least the ratio of the two.
        gain = diagonal.min() and diagonal.min() / self._norm
        steps = cheap_products(self._size) // 2
        if not (gain > 1 and steps * np.log(2 * gain) > -np.log(_KRYLOV_RTOL)):
            raise np.linalg.LinAlgError("the diagonal is too small for a Krylov method")
        inverse = 1 / diagonal

        def product(v: Vector) -> Vector:
            return v + np.where(inverse > 0, self._matrix @ (inverse * v), 0.0)

        return lambda b: inverse * gmres(product, b, np.asarray, _KRYLOV_RTOL, steps)[0]

    def _on_free_part(self, factorize: Factorize, diagonal: Vector) -> Solve:
        """Factorise only the rows and columns whose unknowns are not held."""
        free = (diagonal != np.inf).nonzero()[0]
        if free.size == 0:
            return np.zeros_like
        whole = free.size == self._size
        part = self._matrix.copy() if whole else principal(self._matrix, free)
        part.ravel()[:: free.size + 1] += diagonal[free]
        solve_part = factorize(part)

        def solve(b: Vector) -> Vector:
            z = np.zeros(b.size)
            z[free] = solve_part(b[free])
            return z

        return solve_part if whole else solve


def principal(matrix: Vector, kept: Indices) -> Vector:
    """matrix[kept][:, kept], a few rows at a time so that they stay in the cache."""
    if kept.size < _LEAST_KRYLOV_ORDER // 2:
        return matrix.take(kept, 0).take(kept, 1)
    part = np.empty((kept.size, kept.size))
    for first in range(0, kept.size, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        matrix[kept[rows]].take(kept, 1, out=part[rows], mode="clip")
    return part


# LAPACK reads by columns, so each routine is given the transpose, which needs no copy.
def _substitution(matrix: Vector, lower: bool) -> Solve:
    require_pivots(int(np.count_nonzero(matrix.diagonal() == 0)))
    return lambda b: lapack.dtrtrs(matrix.T, b, lower=not lower, trans=1)[0]


def _cholesky(matrix: Vector) -> Solve:
    require_time(len(matrix) ** 3 / 3 / DENSE_PACE)
    factor, info = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    require_pivots(info)
    # For one right-hand side, two substitutions take a third of the time of dpotrs.
    return lambda b: blas.dtrsv(factor, blas.dtrsv(factor, b, lower=True), lower=True, trans=1)


def _lu(matrix: Vector) -> Solve:
    require_time(2 * len(matrix) ** 3 / 3 / DENSE_PACE)
    factor, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=True)
    require_pivots(info)
    # SciPy shifts the pivot indices in place during the call, so each call gets its own.
    return lambda b: lapack.dgetrs(factor, pivots.copy(), b, trans=1)[0]
