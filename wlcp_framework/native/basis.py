"""A basis of s − Mx − d·t = q for complementary pivoting, with a compact inverse.

Variable i is s[i], n + i is x[i], and 2n is t. While s[i] is basic, column i of the inverse is a
unit vector. So only the other columns are stored, and a pivot costs n times their number.

`table` has those columns first, and ends with the two rows named below. `labels` has three rows:
the variable in each place of the basis, the i of each stored column, and for each s[i] its place,
or ~k if its column is stored in table[k].
"""

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Indices, Vector

VALUES = -1
ENTERING = -2
BASIC, STORED, PLACE = range(3)


@kernel
def begin(table: Vector, labels: Indices, q: Vector) -> None:
    """The basis of all slacks, with no column stored."""
    for i in range(q.size):
        table[VALUES, i] = q[i]
        labels[BASIC, i] = i
        labels[PLACE, i] = i


@kernel
def express(table: Vector, labels: Indices, stored: int, T: Vector, j: int) -> None:
    """Put the inverse times −T[j] in table[ENTERING]."""
    n = table.shape[1]
    entering = table[ENTERING]
    for i in range(n):
        variable = labels[BASIC, i]
        entering[i] = -T[j, min(variable, n - 1)] * (variable < n)
    for k in range(stored):
        factor = T[j, labels[STORED, k]]
        if factor != 0:
            for i in range(n):
                entering[i] -= factor * table[k, i]


@kernel
def bring(table: Vector, labels: Indices, stored: int, T: Vector, variable: int) -> int:
    """Put a variable's column in table[ENTERING]. Returns how many columns are stored now."""
    n = table.shape[1]
    if variable >= n:
        express(table, labels, stored, T, variable - n)
        return stored
    k = ~labels[PLACE, variable]
    last = stored - 1
    for i in range(n):
        table[ENTERING, i], table[k, i] = table[k, i], table[last, i]
    labels[STORED, k] = labels[STORED, last]
    labels[PLACE, labels[STORED, k]] = ~k
    return last


@kernel
def exchange(table: Vector, labels: Indices, stored: int, variable: int, place: int) -> int:
    """Pivot the variable that was brought into a place. Returns how many columns are stored."""
    n = table.shape[1]
    entering = table[ENTERING]
    leaving = labels[BASIC, place]
    labels[BASIC, place] = variable
    inverse = 1.0 / entering[place]
    if variable < n:
        labels[PLACE, variable] = place
    if leaving < n:
        for i in range(n):
            table[stored, i] = i == place
        labels[STORED, stored] = leaving
        labels[PLACE, leaving] = ~stored
        stored += 1
    for k in range(VALUES, stored):
        factor = table[k, place] * inverse
        if factor != 0:
            for i in range(n):
                table[k, i] -= factor * entering[i]
            table[k, place] = factor
    return stored
