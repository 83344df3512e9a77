# mypy: allow-untyped-decorators
"""Gaussian elimination with row exchanges: on a band, and on tuples for a short vector.

A dense matrix is a full band. A triangular one has no exchanges, which leaves substitution.
"""

from typing import Any

import attrs
import numpy as np
from numba import njit
from numba.cpython.unsafe.tuple import tuple_setitem

from wlcp_framework.compiled.short import chosen_by_types, repeated, short
from wlcp_framework.values.arrays import Vector


@attrs.frozen(eq=False)
class Band:
    """Entry (i, j) is at rows[i, j − i + below]."""

    rows: Vector
    below: int

    def multiply(self, v: Vector) -> Any:
        return _band_product(self.rows, self.below, v)

    def factorize(self, diagonal: Vector) -> Any:
        return _band_factors(self.rows, self.below, diagonal)

    def solve(self, factors: Any, b: Vector) -> Any:
        return _band_solution(factors[0], factors[1], self.below, b)


@njit(error_model="numpy")
def _band_product(rows: Vector, below: int, v: Vector) -> Vector:
    product = np.zeros(v.size)
    for i in range(v.size):
        for j in range(max(0, i - below), min(v.size, i - below + rows.shape[1])):
            product[i] += rows[i, j - i + below] * v[j]
    return product


@njit(error_model="numpy")
def _band_factors(rows: Vector, below: int, diagonal: Vector) -> Any:
    n, width = rows.shape
    reach = below if width > below + 1 else 0  # How far down a pivot is sought.
    lu = np.zeros((n, width + reach))
    pivots = np.arange(n)
    for i in range(n):
        for j in range(width):
            lu[i, j] = rows[i, j]
        lu[i, below] += diagonal[i]
    for k in range(n):
        p = k
        count = min(n - k, width + reach - below)
        for i in range(k + 1, min(n, k + reach + 1)):
            if abs(lu[i, k - i + below]) > abs(lu[p, k - p + below]):
                p = i
        pivots[k] = p
        top = lu[k, below:]
        other = lu[p, k - p + below :]
        for j in range(count):
            top[j], other[j] = other[j], top[j]
        for i in range(k + 1, min(n, k + below + 1)):
            row = lu[i, k - i + below :]
            row[0] = factor = row[0] / top[0]
            for j in range(1, count):
                row[j] -= factor * top[j]
    return lu, pivots


@njit(error_model="numpy")
def _band_solution(lu: Vector, pivots: Any, below: int, b: Vector) -> Vector:
    z = b.copy()
    n = b.size
    for k in range(n):
        z[k], z[pivots[k]] = z[pivots[k]], z[k]
        for i in range(k + 1, min(n, k + below + 1)):
            z[i] -= lu[i, k - i + below] * z[k]
    for k in range(n - 1, -1, -1):
        total = z[k]
        for j in range(1, min(n - k, lu.shape[1] - below)):
            total -= lu[k, below + j] * z[k + j]
        z[k] = total / lu[k, below]
    return z


@attrs.frozen(eq=False)
class Square:
    """A small matrix. Eliminating anew for each right-hand side costs less than keeping factors."""

    rows: tuple[tuple[float, ...], ...]
    exchanges: bool

    def multiply(self, v: Vector) -> Any:
        return _square_product(self.rows, v)

    def factorize(self, diagonal: Vector) -> Vector:
        return diagonal

    def solve(self, diagonal: Vector, b: Vector) -> Any:
        return _square_solution(self.rows, self.exchanges, diagonal, b)


def _inlined(function: Any) -> Any:
    return chosen_by_types(lambda *kinds: function)


@_inlined
def _square_product(rows: Any, v: Any) -> Any:
    product = repeated(0.0, v.entries)
    for i in range(len(product)):
        product = tuple_setitem(product, i, short((rows[i],)).dot(v))
    return short((product,))


@_inlined
def _square_solution(rows: Any, exchanges: bool, diagonal: Any, b: Any) -> Any:
    """Every loop has the same fixed length, so that it is unrolled."""
    z = b.entries
    n = len(z)
    for i in range(n):
        rows = tuple_setitem(rows, i, tuple_setitem(rows[i], i, rows[i][i] + diagonal.entries[i]))
    for k in range(n):
        for i in range(n):
            if i > k and exchanges and abs(rows[i][k]) > abs(rows[k][k]):
                rows = tuple_setitem(tuple_setitem(rows, i, rows[k]), k, rows[i])
                z = tuple_setitem(tuple_setitem(z, i, z[k]), k, z[i])
        for i in range(n):
            if i > k:
                factor = rows[i][k] / rows[k][k]
                row = short((rows[i],)) - factor * short((rows[k],))
                rows = tuple_setitem(rows, i, row.entries)
                z = tuple_setitem(z, i, z[i] - factor * z[k])
    for back in range(n):
        k = n - 1 - back
        total = z[k]
        for j in range(n):
            if j > k:
                total -= rows[k][j] * z[j]
        z = tuple_setitem(z, k, total / rows[k][k])
    return short((z,))
