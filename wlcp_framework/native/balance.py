"""A dense problem in balanced units, as the dense kernels take it.

That is two arrays. T[j] is column j of diag(rows)·M·diag(columns), with entries up to about 1, and
`data` has the rows named below. The factors are powers of two, so scaling rounds nothing.
"""

import numpy as np

from wlcp_framework.native.check import largest_entry
from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Vector

Q, W, LOWER, UPPER, ROWS, COLUMNS = range(6)
# A diagonal within this factor of the largest entry shows that the matrix is balanced already.
_BALANCED_RATIO = 64.0
_RUIZ_SWEEPS = 25
_EXPONENT_BITS = 0x7FF0000000000000


@kernel
def balance(
    M: Vector, q: Vector, w: Vector, lower: Vector, upper: Vector, T: Vector, data: Vector
) -> None:
    """Fill T and data. The user's z is data[COLUMNS] times the balanced one."""
    n = q.size
    most = largest_entry(M.reshape(n * n))
    least = np.inf
    factor = 1.0 / _power_below(most)
    for j in range(n):
        data[ROWS, j] = factor
        data[COLUMNS, j] = 1.0
        least = min(least, abs(M[j, j]))
        for i in range(n):
            T[j, i] = factor * M[i, j]
    if most > _BALANCED_RATIO * least:
        _equilibrate(T, data)
    # The unit of z comes from the data that pushes it, and not from a distant constraint's slack.
    size = 0.0
    for i in range(n):
        origin = min(max(lower[i], 0.0), upper[i])
        push = 0.0 if origin == (lower[i] if q[i] > 0 else upper[i]) else abs(q[i])
        weight = np.sqrt(data[ROWS, i] * w[i] / data[COLUMNS, i]) if w[i] > 0 else 0.0
        size = max(size, data[ROWS, i] * push, weight, abs(origin) / data[COLUMNS, i])
    unit = _power_below(size)
    for i in range(n):
        row = data[ROWS, i] / unit
        column = data[COLUMNS, i] * unit
        data[ROWS, i] = row
        data[COLUMNS, i] = column
        inverse = 1.0 / column
        data[Q, i] = row * q[i]
        data[W, i] = row * w[i] * inverse
        data[LOWER, i] = lower[i] * inverse
        data[UPPER, i] = upper[i] * inverse


@kernel
def _equilibrate(T: Vector, data: Vector) -> None:
    """Ruiz's method. The rows Q and W of `data` hold each sweep's factors."""
    n = T.shape[1]
    for _ in range(_RUIZ_SWEEPS):
        rows = data[Q]
        columns = data[W]
        settled = True
        for i in range(n):
            rows[i] = 0.0
        for j in range(n):
            column = T[j]
            columns[j] = largest_entry(column)
            for i in range(n):
                rows[i] = max(rows[i], abs(column[i]))
        for i in range(n):
            rows[i] = 1.0 / _power_below(np.sqrt(2.0 * rows[i]))
            columns[i] = 1.0 / _power_below(np.sqrt(2.0 * columns[i]))
            data[ROWS, i] *= rows[i]
            data[COLUMNS, i] *= columns[i]
            settled &= rows[i] == 1 and columns[i] == 1
        if settled:
            return
        for j in range(n):
            column = T[j]
            factor = columns[j]
            for i in range(n):
                column[i] *= factor * rows[i]


@kernel
def _power_below(value: float) -> float:
    """The power of two at or below a positive number, and 1 for zero."""
    power = np.int64(np.float64(value).view(np.int64) & _EXPONENT_BITS).view(np.float64)
    return float(power) if power > 0 else 1.0


@kernel
def slack_at(T: Vector, data: Vector, z: Vector, s: Vector, terms: Vector) -> None:
    """Write Mz + q into s, and |M||z| + |q| into terms."""
    for i in range(z.size):
        s[i] = data[Q, i]
        terms[i] = abs(data[Q, i])
    for j in range(z.size):
        value = z[j]
        if value != 0:
            for i in range(z.size):
                term = T[j, i] * value
                s[i] += term
                terms[i] += abs(term)
