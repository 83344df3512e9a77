"""Scalar twins of a quadratic program's bookkeeping, which is most of the time of a small one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.native.jit import exact_kernel
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.tolerances import ROUNDING

Rows = tuple[NDArray[Any], NDArray[Any], Vector]
"""A matrix in compressed rows: their starts, and the entries' columns and values."""


@exact_kernel
def sorted_rows(
    A: Rows, lower: Vector, upper: Vector, w: Vector, given: Vector
) -> tuple[Indices, Vector, Vector, Vector, Vector, Indices, Vector]:
    """The fields of `Sorted`, in models/quadratic/constraints.py."""
    starts, columns, values = A
    m = lower.size
    n = given.shape[1]
    single = np.empty(m, np.bool_)
    limits = np.empty((2, n))
    givers = np.empty((2, n), np.int64)
    slopes = np.ones((2, n))
    for i in range(m):
        single[i] = starts[i + 1] - starts[i] == 1 and w[i] == 0
    crossed = True
    while crossed:
        for j in range(n):
            limits[0, j] = given[0, j]
            limits[1, j] = given[1, j]
            givers[0, j] = givers[1, j] = m
            slopes[0, j] = slopes[1, j] = 1.0
        for i in range(m - 1, -1, -1):
            if single[i]:
                j = columns[starts[i]]
                value = values[starts[i]]
                a = lower[i] / value
                b = upper[i] / value
                for side, sign, end in ((0, 1.0, min(a, b)), (1, -1.0, max(a, b))):
                    if sign * end >= sign * limits[side, j]:
                        limits[side, j] = end
                        givers[side, j] = m
                        slopes[side, j] = 1.0
                        if abs(end) < np.inf:
                            givers[side, j] = i
                            slopes[side, j] = value
        crossed = False
        for i in range(m):
            if single[i] and limits[0, columns[starts[i]]] > limits[1, columns[starts[i]]]:
                single[i] = False
                crossed = True
    rows = np.empty(2 * m, np.int64)
    table = np.empty((3, 2 * m))
    count = 0
    for sign in (1.0, -1.0):
        for i in range(m):
            level = lower[i] if sign > 0 else -upper[i]
            equal = lower[i] == upper[i]
            if not single[i] and level > -np.inf and (sign > 0 or not equal):
                rows[count] = i
                table[0, count] = sign
                table[1, count] = level
                table[2, count] = -np.inf if equal else 0.0
                count += 1
    signs = table[0, :count]
    levels = table[1, :count]
    floors = table[2, :count]
    return rows[:count], signs, levels, floors, limits, givers, slopes


@exact_kernel
def conditions(P: Rows, A: Rows, rows: Indices, signs: Vector) -> Rows:
    """[[P, −G′], [G, 0]], where G has these rows of A with these signs."""
    starts, columns, values = A
    n = P[0].size - 1
    ends = np.zeros(n + rows.size + 2, np.int32)
    for j in range(n):
        ends[j + 2] = P[0][j + 1] - P[0][j]
    for k in range(rows.size):
        for p in range(starts[rows[k]], starts[rows[k] + 1]):
            ends[columns[p] + 2] += 1
        ends[n + k + 2] = starts[rows[k] + 1] - starts[rows[k]]
    for k in range(2, ends.size):
        ends[k] += ends[k - 1]
    places = np.empty(ends[-1], np.int32)
    entries = np.empty(ends[-1])
    for j in range(n):
        for p in range(P[0][j], P[0][j + 1]):
            places[ends[j + 1]] = P[1][p]
            entries[ends[j + 1]] = P[2][p]
            ends[j + 1] += 1
    for k in range(rows.size):
        for p in range(starts[rows[k]], starts[rows[k] + 1]):
            j = columns[p]
            value = signs[k] * values[p]
            places[ends[j + 1]] = n + k
            entries[ends[j + 1]] = -value
            places[ends[n + k + 1]] = j
            entries[ends[n + k + 1]] = value
            ends[j + 1] += 1
            ends[n + k + 1] += 1
    return ends[:-1], places, entries


@exact_kernel
def own_error(
    M: Rows,
    q: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    slacks: Vector,
    terms: Vector,
    n: int,
    constant: float,
    cancellation: float,
) -> float:
    """A bound on the violation, the gap and the dual residual of a program in n variables."""
    starts, columns, entries = M
    gradient = quadratic = linear = costs = 0.0
    for i in range(n):
        curvature = 0.0
        for p in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            if columns[p] < n:
                curvature += entries[p] * z[np.uint64(columns[p])]
        gradient = max(gradient, abs(curvature), abs(q[i]))
        quadratic += curvature * z[i]
        linear += q[i] * z[i]
        costs += abs(q[i] * z[i])

    gap = dual = violation = 0.0
    for i in range(q.size):
        slack = slacks[i]
        room = abs(z[i] - (lower[i] if slack > 0 else upper[i]))
        gap += abs(slack) * (room if room < np.inf else abs(z[i])) - ROUNDING * terms[i] * abs(z[i])
        missed = abs(slack) - ROUNDING * terms[i]
        if i < n:
            dual = max(dual, missed if room > abs(z[i]) else 0.0)
        elif slack < 0 or lower[i] < 0:
            violation = max(violation, missed / max(abs(q[i]), 1.0))

    size = max(abs(quadratic / 2 + linear + constant), cancellation * (abs(quadratic) + costs))
    if not size + abs(gap) < np.inf:
        return np.inf
    return max(violation, gap / size if gap > 0 else 0.0, dual / gradient if dual > 0 else 0.0)
