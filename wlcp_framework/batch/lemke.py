"""Lemke's method for a member without weights, on s − Mx − ez = q.

There is no tableau. The basis is kept as a product of elementary matrices, so that a short path
touches only the columns that it brings in.
"""

from wlcp_framework.batch.member import Member, kernel
from wlcp_framework.batch.rows import add_row
from wlcp_framework.values.arrays import Vector

# In balanced units: a pivot that counts as zero, and an x or a gap between ratios that is rounding.
_PIVOT_TOL = 1e-11
_NOISE = 1e-14
# Stands in for a basic variable at zero, so that among such rows the largest pivot wins.
_ZERO = 1e-100


@kernel
def lemke(member: Member, M: Vector) -> int:
    """Put the end of the path in member.x, solution or not, and return the number of pivots.

    Variable i is s[i], n + i is x[i], and 2n is z. The basis holds variable labels[i] at the value
    table[0, i]. Pivot k was in row labels[n + k], and table[k] is its elementary column.
    """
    table, labels, n = member.table, member.labels, member.q.size
    first = 0
    for i in range(n):
        table[0, i], labels[i], member.x[i] = member.q[i], i, 0.0
        first = i if member.q[i] < member.q[first] else first
    entering, pivots = 2 * n, 0
    while member.q[first] < 0 and pivots + 1 < len(table):
        _bring_column(member, M, entering, pivots + 1)
        row = _blocking_row(table, pivots + 1, n, first) if pivots else first
        if row < 0:
            break
        pivots += 1
        _pivot(table, pivots, n, row)
        leaving, labels[row], labels[n + pivots] = labels[row], entering, row
        if leaving == 2 * n:
            break
        entering = leaving + n if leaving < n else leaving - n
    for i in range(n):
        if n <= labels[i] < 2 * n and table[0, i] > _NOISE:
            member.x[labels[i] - n] = table[0, i]
    return pivots


@kernel
def _bring_column(member: Member, M: Vector, variable: int, k: int) -> None:
    """Put a variable's column, in terms of the basis, in table[k]."""
    table, n = member.table, member.q.size
    if n <= variable < 2 * n:
        j = variable - n
        for i in range(n):
            table[k, i] = -member.rows[i] * M[i, j] * member.columns[j]
    else:
        for i in range(n):
            table[k, i] = (i == variable) - (variable == 2 * n)
    for earlier in range(1, k):
        add_row(table, k, earlier, table[k, member.labels[n + earlier]])


@kernel
def _blocking_row(table: Vector, k: int, n: int, artificial: int) -> int:
    """The row that first falls to zero as the entering variable grows, or −1 on a ray."""
    best, steepest = -1, 0.0
    for i in range(n):
        fall = table[k, i] if table[k, i] > _PIVOT_TOL else 0.0
        # z wins a tie, as its leaving ends the path.
        value = table[0, i] - _NOISE * (i == artificial)
        slope = fall / (value if value > _ZERO else _ZERO)
        best, steepest = i if slope > steepest else best, slope if slope > steepest else steepest
    return best


@kernel
def _pivot(table: Vector, k: int, n: int, row: int) -> None:
    """Turn the column in table[k] into its elementary column, and apply that to the values."""
    inverse = 1.0 / table[k, row]
    for i in range(n):
        table[k, i] *= -inverse
    table[k, row] = inverse - 1.0
    add_row(table, 0, k, table[0, row])
