"""LU with partial pivoting, in loops: at these sizes a call to LAPACK costs more than it saves."""

from wlcp_framework.batch.member import Member, kernel
from wlcp_framework.values.arrays import Vector


@kernel
def factorize(member: Member, diagonal: Vector) -> None:
    """Factorise M + diagonal into the member's table, with the pivots' inverses on its diagonal."""
    table, n = member.table, diagonal.size
    for i in range(n):
        for j in range(n):
            table[i, j] = member.M[i, j]
        table[i, i] += diagonal[i]
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            pivot = i if abs(table[i, k]) > abs(table[pivot, k]) else pivot
        member.labels[k] = pivot
        if pivot != k:
            for j in range(n):
                table[k, j], table[pivot, j] = table[pivot, j], table[k, j]
        table[k, k] = 1.0 / table[k, k]
        source = table[k, k + 1 : n]
        for i in range(k + 1, n):
            factor, target = table[i, k] * table[k, k], table[i, k + 1 : n]
            table[i, k] = factor
            for j in range(source.size):
                target[j] -= factor * source[j]


@kernel
def substitute(member: Member, b: Vector) -> None:
    """Replace b by the solution of the system that was last factorised."""
    table, n = member.table, b.size
    for i in range(n):
        total = b[member.labels[i]]
        b[member.labels[i]] = b[i]
        for j in range(i):
            total -= table[i, j] * b[j]
        b[i] = total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(n - 1, i, -1):
            total -= table[i, j] * b[j]
        b[i] = total * table[i, i]
