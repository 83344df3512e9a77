"""Lemke's method on a balanced problem whose only bounds are z ≥ 0. Weights are ignored."""

import numpy as np

from wlcp_framework.native.balance import Q
from wlcp_framework.native.basis import BASIC, ENTERING, VALUES, begin, bring, exchange, express
from wlcp_framework.native.check import largest_entry
from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.values.arrays import Indices, Vector

# A pivot below this share of its column is rounding.
_LEAST_PIVOT = 1e-11
# In balanced units, a basic variable below this counts as zero.
_LEAST_VALUE = 1e-13
# Its multiples, modulo 1, make a covering vector so irregular that ratios do not tie while t > 0.
_GOLDEN = 0.6180339887498949
_IRREGULARITY = 0.1
# So few pivots gather no rounding that is worth a correction.
_MOST_UNCORRECTED_PIVOTS = 16


@kernel
def lemke(
    T: Vector, data: Vector, table: Vector, labels: Indices, z: Vector, ray: Vector, budget: int
) -> tuple[int, bool]:
    """Put the path's end in z. Returns the pivots, and whether it left along the `ray`.

    T has a spare last row, for the covering vector.
    """
    n = z.size
    place = ZERO - 1
    deepest = 0.0
    begin(table, labels, data[Q])
    for i in range(n):
        T[n, i] = 1.0 + _IRREGULARITY * (i * _GOLDEN - np.floor(i * _GOLDEN))
        z[i] = 0.0
        ray[i] = 0.0
        depth = data[Q, i] / T[n, i]
        if depth < deepest:
            place = i
            deepest = depth
    variable = 2 * n
    home = place
    stored = ZERO
    pivots = 0
    while home >= 0 and pivots < budget:
        stored = bring(table, labels, stored, T, variable)
        place = _blocking_place(table, home) if pivots else home
        if place < 0:
            break
        leaving = labels[BASIC, place]
        stored = exchange(table, labels, stored, variable, place)
        pivots += 1
        if leaving == 2 * n or not table[VALUES, home] > _LEAST_VALUE:
            break
        variable = leaving + n if leaving < n else leaving - n
    escaped = home >= 0 and place < 0
    if escaped and n <= variable < 2 * n:
        ray[variable - n] = 1.0
    if pivots > _MOST_UNCORRECTED_PIVOTS and not escaped:
        _refine(T, data, table, labels, stored)
    for i in range(n):
        j = labels[BASIC, i] - n
        if 0 <= j < n:
            z[j] = max(table[VALUES, i], 0.0)
            ray[j] = max(-table[ENTERING, i], 0.0)
    return pivots, escaped


@kernel
def _refine(T: Vector, data: Vector, table: Vector, labels: Indices, stored: int) -> None:
    """Correct the basic values by their residual, which takes the covering vector's place."""
    n = table.shape[1]
    missed = np.empty(n)
    for i in range(n):
        missed[i] = -data[Q, i]
    for place in range(n):
        variable = labels[BASIC, place]
        value = table[VALUES, place]
        if variable < n:
            missed[variable] += value
        else:
            for i in range(n):
                missed[i] -= value * T[variable - n, i]
    for i in range(n):
        T[n, i] = missed[i]
    express(table, labels, stored, T, n)
    for i in range(n):
        table[VALUES, i] += table[ENTERING, i]


@kernel
def _blocking_place(table: Vector, home: int) -> int:
    """The place whose value first falls to zero as the entering variable grows, or −1."""
    best = -1
    steepest = 0.0
    least = _LEAST_PIVOT * largest_entry(table[ENTERING])
    for i in range(table.shape[1]):
        # Among values at zero the largest pivot wins. So does t in a tie, as that ends the path.
        value = max(table[VALUES, i], 0.0) + _LEAST_VALUE * (i != home)
        slope = (table[ENTERING, i] if table[ENTERING, i] > least else 0.0) / value
        best = i if slope > steepest else best
        steepest = max(steepest, slope)
    return best
