"""Mehrotra's predictor and corrector on a balanced problem with any bounds and weights.

Each finite bound has a pair: its distance x and its multiplier s. Row 0 of an array of pairs is
for the lower bounds, and row 1 for the upper. The start need not be feasible.
"""

import numpy as np

from wlcp_framework.native.balance import LOWER, UPPER, W, slack_at
from wlcp_framework.native.check import largest_entry
from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import Indices, Vector

# In balanced units, x = s = this lies well outside the solution.
_START_LEVEL = 100.0
# On the diagonal, this makes a singular system solvable.
_REGULARIZATION = 1e-12
_TO_BOUNDARY = 0.995
# As a diagonal entry, this keeps an unknown with equal bounds where it is.
_FIXED_DIAGONAL = 1e100
# Products and residuals this small leave no doubt about which bounds hold.
_FINAL_ERROR = 1e-13
# An iterate this large is running away along a ray.
_LARGEST_ITERATE = 1e13
_X, _S, _DX, _DS, _AIM, _GAP = range(6)


@kernel
def interior(
    T: Vector, data: Vector, A: Vector, labels: Indices, z: Vector, dz: Vector, budget: int
) -> int:
    """Put the last iterate in z and the last direction in dz, and return the iterations."""
    n = z.size
    count = ZERO
    pairs = np.empty((6, 2 * n))
    work = np.empty((2, n))
    slack = work[0]
    owners = np.empty((2, 2 * n), np.int64)
    for i in range(n):
        z[i] = min(max(data[LOWER, i], 0.0), data[UPPER, i])
        for side in range(2):
            if abs(data[LOWER + side, i]) < np.inf and data[LOWER, i] < data[UPPER, i]:
                x = max(abs(z[i] - data[LOWER + side, i]), _START_LEVEL)
                owners[0, count] = i
                owners[1, count] = side
                pairs[_X, count] = x
                pairs[_S, count] = _START_LEVEL * _START_LEVEL / x
                count += 1
    left = _START_LEVEL
    for iteration in range(budget):
        slack_at(T, data, z, slack, work[1])
        for j in range(n):
            for i in range(n):
                A[j, i] = T[j, i]
            A[j, j] += _REGULARIZATION if data[LOWER, j] < data[UPPER, j] else _FIXED_DIAGONAL
        gap = missed = 0.0
        for p in range(count):
            i = owners[0, p]
            side = owners[1, p]
            x = pairs[_X, p]
            s = pairs[_S, p]
            A[i, i] += s / x
            pairs[_GAP, p] = (1 - 2 * side) * (z[i] - data[LOWER + side, i]) - x
            pairs[_AIM, p] = w = data[W, i]
            gap += abs(x * s - w)
            missed = max(missed, abs(x * s - w) / max(1.0, w / _FINAL_ERROR))
        if max(left, missed) < _FINAL_ERROR or not largest_entry(z) < _LARGEST_ITERATE:
            return iteration
        factorize(A, n, labels[0])
        length = min(1.0, _direction(A, labels[0], pairs, owners, count, slack, dz))
        ahead = 0.0
        for p in range(count):
            x = pairs[_X, p] + length * pairs[_DX, p]
            s = pairs[_S, p] + length * pairs[_DS, p]
            ahead += abs(x * s - pairs[_AIM, p])
        lift = min(1.0, ahead / gap) ** 3 * gap / count if gap > 0 else 0.0
        for p in range(count):
            pairs[_AIM, p] += lift - length * length * pairs[_DX, p] * pairs[_DS, p]
        length = min(1.0, _TO_BOUNDARY * _direction(A, labels[0], pairs, owners, count, slack, dz))
        for p in range(count):
            pairs[_X, p] += length * pairs[_DX, p]
            pairs[_S, p] += length * pairs[_DS, p]
        for i in range(n):
            z[i] += length * dz[i]
        left *= 1.0 - length
    return budget


@kernel
def _direction(
    A: Vector, swaps: Indices, pairs: Vector, owners: Indices, count: int, slack: Vector, dz: Vector
) -> float:
    """Newton's direction towards xs = aim. Returns the length of the step to the boundary."""
    for i in range(dz.size):
        dz[i] = -slack[i]
    for p in range(count):
        multiplier = (pairs[_AIM, p] - pairs[_S, p] * pairs[_GAP, p]) / pairs[_X, p]
        dz[owners[0, p]] += (1 - 2 * owners[1, p]) * multiplier
    substitute(A, dz.size, swaps, dz)
    steepest = 0.0
    for p in range(count):
        x = pairs[_X, p]
        s = pairs[_S, p]
        pairs[_DX, p] = dx = (1 - 2 * owners[1, p]) * dz[owners[0, p]] + pairs[_GAP, p]
        pairs[_DS, p] = ds = (pairs[_AIM, p] - s * dx) / x - s
        steepest = max(steepest, -dx / x, -ds / s)
    return 1.0 / steepest if steepest > 0 else np.inf
