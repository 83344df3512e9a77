"""Lemke's method for a member without weights, on a tableau of the nonbasic columns only."""

import numpy as np

from wlcp_framework.batch.member import Member, kernel
from wlcp_framework.batch.rows import combine_rows
from wlcp_framework.values.arrays import Vector

# In balanced units: a pivot that counts as zero, and an x or a gap in ratios that is rounding.
_PIVOT_TOL = 1e-11
_NOISE = 1e-14
# A path that is longer than this for each unknown has probably begun to cycle.
_PIVOTS_PER_UNKNOWN = 10


@kernel
def lemke(member: Member) -> int:
    """Put the end of the path in member.x, solution or not, and return the number of pivots.

    Variable i is s[i], n + i is x[i], and 2n is the artificial one. The basic variable of row i is
    labels[i], and equals table[i, n + 1] + Σ table[i, j]·(variable labels[n + j]).
    """
    table, labels, n = member.table, member.labels, member.q.size
    first = 0
    for i in range(n):
        for j in range(n):
            table[i, j] = member.M[i, j]
        for j in range(n + 2, table.shape[1]):
            table[i, j] = 0.0
        table[i, n], table[i, n + 1], member.x[i] = 1.0, member.q[i], 0.0
        first = i if member.q[i] < member.q[first] else first
    for variable in range(2 * n + 1):
        labels[variable] = variable
    row, column, pivots = first if member.q[first] < 0 else -1, n, 0
    while row >= 0 and pivots < _PIVOTS_PER_UNKNOWN * (n + 1):
        _exchange(table, row, column)
        leaving, pivots = labels[row], pivots + 1
        labels[row], labels[n + column] = labels[n + column], leaving
        if leaving == 2 * n:
            break
        entering, column = leaving + n if leaving < n else leaving - n, 0
        while labels[n + column] != entering:
            column += 1
        row = _blocking_row(table, column, first)
    for i in range(n):
        if n <= labels[i] < 2 * n and table[i, n + 1] > _NOISE:
            member.x[labels[i] - n] = table[i, n + 1]
    return pivots


@kernel
def _exchange(table: Vector, row: int, column: int) -> None:
    inverse = 1.0 / table[row, column]
    for i in range(len(table)):
        if i != row:
            factor = table[i, column] * inverse
            combine_rows(table, i, 1.0, row, -factor)
            table[i, column] = factor
    combine_rows(table, row, -inverse, row, 0.0)
    table[row, column] = inverse


@kernel
def _blocking_row(table: Vector, column: int, artificial: int) -> int:
    """The row that first falls to zero as the column's variable grows, or −1 on a ray."""
    best, least, n = -1, np.inf, len(table)
    for i in range(n):
        # The artificial variable wins a tie, as its leaving ends the path.
        value = table[i, n + 1] - (_NOISE if i == artificial else 0.0)
        ratio = value / -table[i, column] if table[i, column] < -_PIVOT_TOL else np.inf
        if ratio < least:
            best, least = i, ratio
    return best
