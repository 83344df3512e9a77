"""Lemke's method, in doubles or, on arrays of fractions, exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dger

from wlcp_framework.values.arrays import Indices
from wlcp_framework.values.halt import require_time

Numbers = NDArray[Any]

# Relative sizes below which a pivot counts as zero, and two ratios as tied.
_PIVOT_TOLERANCE = 1e-11


def lemke(M: Numbers, q: Numbers, cover: Numbers, pivots: int) -> tuple[Numbers, Numbers]:
    """The x at which the path ends, and the direction of x along its ray, if it ends in one.

    Variables 0…n−1 are s, n…2n−1 are x, and 2n is artificial.
    """
    n = q.size
    exact = q.dtype == object
    tolerance = 0 if exact else _PIVOT_TOLERANCE
    # Column 0 holds the basic values and the rest the basis's inverse, as the ratio test wants.
    tableau = np.asfortranarray(np.column_stack([q, np.eye(n, dtype=int) * (cover * 0 + 1)]))
    basic = np.arange(n)
    entering = 2 * n
    column = -cover
    values, ray = np.zeros((2, 2 * n + 1), q.dtype)
    row = _least_ratio(tableau, cover, np.arange(n), -1, tolerance) if q.min() < 0 else None
    for _ in range(pivots):
        if row is None:
            ray[basic] = -column
            ray[entering] = 1
            break
        require_time()
        pivot_row = tableau[row] / column[row]
        if exact:
            touched = np.flatnonzero(column), np.flatnonzero(pivot_row)
            tableau[np.ix_(*touched)] -= np.outer(column[touched[0]], pivot_row[touched[1]])
        else:
            tableau = dger(-1.0, column, pivot_row, a=tableau, overwrite_a=True)
        tableau[row] = pivot_row
        leaving = basic[row]
        basic[row] = entering
        if leaving == 2 * n:
            break
        entering = (leaving + n) % (2 * n)
        inverse = tableau[:, 1:]
        column = inverse[:, entering].copy() if entering < n else -(inverse @ M[:, entering - n])
        blocking = np.flatnonzero(column > tolerance * np.abs(column).max())
        row = _least_ratio(tableau, column, blocking, int(np.argmax(basic == 2 * n)), tolerance)
    values[basic] = tableau[:, 0]
    return np.maximum(values[n : 2 * n], 0), ray[n : 2 * n]


def _least_ratio(
    tableau: Numbers, column: Numbers, rows: Indices, preferred: int, tolerance: float
) -> int | None:
    """The lexicographic ratio test, which cannot cycle. The preferred row wins a first tie."""
    for k in range(tableau.shape[1]):
        if rows.size <= 1:
            break
        ratios = tableau[rows, k] / column[rows]
        rows = rows[(ratios - ratios.min()) * column[rows] <= tolerance * abs(tableau[:, k]).max()]
        if k == 0 and preferred in rows:
            return preferred
    return int(rows[column[rows].argmax()]) if rows.size else None
