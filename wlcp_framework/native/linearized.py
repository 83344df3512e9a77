"""The linear equations of a derivative, for each member of a batch."""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import Mask, Vector

# A balanced matrix with a pivot below this may be singular, and needs more care than LU takes.
_SMALL_PIVOT = 1e-8


@kernel
def solve_each(M: Vector, rows: Vector, diagonal: Vector, b: Vector, transposed: bool) -> Mask:
    """Solve with diag(rows)·M + diag(diagonal), or its transpose, for each row of each b[k].

    The solutions replace b. It returns which members it left as they were.
    """
    count, n = rows.shape
    A = np.empty((n, n))
    swaps = np.empty(n, np.intp)
    left = np.zeros(count, np.bool_)
    down = np.empty(n)
    across = np.empty(n)
    for k in range(count):
        given = M[min(k, len(M) - 1)]
        for i in range(n):
            for j in range(n):
                row, column = (i, j) if transposed else (j, i)
                A[i, j] = rows[k, row] * given[row, column]
            A[i, i] += diagonal[k, i]
        _balance(A, down, across)
        factorize(A, n, swaps)
        for i in range(n):
            left[k] |= not 0 < abs(A[i, i]) * _SMALL_PIVOT < 1
        for side in range(0 if left[k] else b.shape[1]):
            z = b[k, side]
            for i in range(n):
                z[i] *= down[i]
            substitute(A, n, swaps, z)
            for i in range(n):
                z[i] *= across[i]
    return left


@kernel
def _balance(A: Vector, down: Vector, across: Vector) -> None:
    """Scale the matrix whose column j is A[j]: each row to a sum of 1, and then each column."""
    n = len(A)
    down.fill(0.0)
    for j in range(n):
        for i in range(n):
            down[i] += abs(A[j, i])
    for i in range(n):
        down[i] = 1.0 / down[i]
    for j in range(n):
        total = 0.0
        for i in range(n):
            total += abs(A[j, i]) * down[i]
        across[j] = scale = 1.0 / total
        for i in range(n):
            A[j, i] *= down[i] * scale
