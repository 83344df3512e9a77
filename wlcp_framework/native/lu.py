"""LU with partial pivoting, in loops: at small orders a call to LAPACK costs more than it saves."""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import EPSILON, Indices, Vector

# Columns are eliminated four at a time, so that the rest is read and written a quarter as often.
_PANEL_COLUMNS = 4


@kernel
def factorize(A: Vector, n: int, swaps: Indices) -> None:
    """Factorise, in place, the matrix whose column j is A[j, :n]. Pivots are stored inverted."""
    # Unsigned indices spare the test for a negative one, which would keep loops from vectorising.
    end = np.uint64(n)
    for first in range(0, n, _PANEL_COLUMNS):
        last = min(first + _PANEL_COLUMNS, n)
        for k in range(first, last):
            pivot = k
            most = abs(A[k, k])
            below = np.uint64(k + 1)
            for row in range(k + 1, n):
                size = abs(A[k, np.uint64(row)])
                pivot = row if size > most else pivot
                most = max(most, size)
            swaps[k] = pivot
            if pivot != k:
                for j in range(n):
                    A[j, k], A[j, pivot] = A[j, pivot], A[j, k]
            A[k, k] = inverse = 1.0 / (A[k, k] if most != 0 else EPSILON)
            for i in range(below, end):
                A[k, i] *= inverse
            for j in range(k + 1, last):
                factor = A[j, k]
                for i in range(below, end):
                    A[j, i] -= factor * A[k, i]
        k0 = np.uint64(first)
        k1 = np.uint64(first + 1)
        k2 = np.uint64(first + 2)
        k3 = np.uint64(first + 3)
        for j in range(np.uint64(last), end):
            a = A[j, k0]
            A[j, k1] = b = A[j, k1] - a * A[k0, k1]
            A[j, k2] = c = A[j, k2] - a * A[k0, k2] - b * A[k1, k2]
            A[j, k3] = d = A[j, k3] - a * A[k0, k3] - b * A[k1, k3] - c * A[k2, k3]
            if a != 0 or b != 0 or c != 0 or d != 0:
                column = A[j]
                for i in range(np.uint64(last), end):
                    column[i] -= a * A[k0, i] + b * A[k1, i] + c * A[k2, i] + d * A[k3, i]


@kernel
def substitute(A: Vector, n: int, swaps: Indices, b: Vector) -> None:
    """Replace b[:n] by the solution of the factorised system."""
    for k in range(n):
        b[k], b[swaps[k]] = b[swaps[k]], b[k]
    for k in range(n):
        value = b[k]
        for i in range(np.uint64(k + 1), np.uint64(n)):
            b[i] -= value * A[k, i]
    for k in range(n - 1, -1, -1):
        b[k] = value = b[k] * A[k, k]
        for i in range(k):
            b[i] -= value * A[k, i]
