"""The active-set method on a diagonally dominant tridiagonal matrix, from a warm start."""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Vector


@kernel
def follow_active_set(
    bands: Vector,
    q: Vector,
    lower: Vector,
    upper: Vector,
    start: Vector,
    z: Vector,
    s: Vector,
    budget: int,
) -> bool:
    """Write z and its slack, and return whether the held set settled."""
    n = q.size
    ratios = np.empty(q.size)
    free = np.empty(q.size, np.bool_)
    for i in range(n):
        z[i] = min(max(start[i], lower[i]), upper[i])
        # A row with no data is left free: held ones would be let go only one at a step.
        free[i] = (lower[i] < z[i] < upper[i]) or (q[i] == 0 and lower[i] < upper[i])
    for _ in range(budget):
        # Elimination needs no pivoting here. It leaves z[i] + ratios[i]·z[i + 1] on the left.
        ratio = value = left = 0.0
        for i in range(n):
            if free[i]:
                inverse = 1.0 / (bands[1, i] - left * ratio)
                ratio = bands[0, i + 1] * inverse if i + 1 < n else 0.0
                value = -(q[i] + left * value) * inverse
            else:
                ratio = 0.0
                value = z[i]
            ratios[i] = ratio
            z[i] = value
            left = bands[2, i]
        for i in range(n - 2, -1, -1):
            z[i] = value = z[i] - ratios[i] * value
        settled = True
        behind = 0.0
        for i in range(n):
            slack = behind + bands[1, i] * z[i] + q[i]
            slack += bands[0, i + 1] * z[i + 1] if i + 1 < n else 0.0
            behind = bands[2, i] * z[i]
            s[i] = slack
            if z[i] < lower[i] or z[i] > upper[i]:
                z[i] = min(max(z[i], lower[i]), upper[i])
                free[i] = False
                settled = False
            elif not free[i] and (z[i] > lower[i] if slack > 0 else slack < 0 and z[i] < upper[i]):
                free[i] = True
                settled = False
        if settled:
            return True
    return False
