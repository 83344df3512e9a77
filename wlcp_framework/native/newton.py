"""Newton's method on the normal map of a balanced problem.

Each step splits z − s into a pair that meets the bounds and the weight, and linearises there.
Without weights this is block principal pivoting. Factors are kept while they nearly fit, so the
last steps are iterative refinement.
"""

import numpy as np

from wlcp_framework.native.balance import LOWER, UPPER, W, slack_at
from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import EPSILON, Indices, Vector

# Factors whose diagonal is within this share of the true one gain nearly two digits a step.
_STALE_SHARE = 0.05
_ROUNDING_SHARE = 4 * EPSILON
_HELD = -1.0


@kernel
def newton(
    T: Vector,
    data: Vector,
    A: Vector,
    labels: Indices,
    z: Vector,
    shift: float,
    goal: float,
    patience: int,
    budget: int,
) -> int:
    """Improve z until each row is within the goal, or `patience` steps have brought no gain.

    The shift makes a singular system solvable, and refinement takes it out again.
    """
    n = z.size
    work = np.empty((5, z.size))
    s = work[0]
    terms = work[1]
    slope = work[2]
    wanted = work[3]
    step = work[4]
    free = labels[0]
    swaps = labels[1]
    steps = size = idle = ZERO
    fewest = n + 1
    least = np.inf
    while True:
        slack_at(T, data, z, s, terms)
        changes, error, stale = _linearize(T, data, z, work, steps == 0)
        gained = changes < fewest or (changes == 0 and error < 0.9 * least)
        fewest = min(fewest, changes)
        least = min(least, error) if changes == 0 else least
        idle += not gained
        spent = idle > patience or steps >= budget
        if (changes == 0 and error <= goal) or spent or not error < np.inf:
            return steps
        if stale:
            size = ZERO
            for i in range(n):
                free[size] = i
                slope[i] = wanted[i]
                size += wanted[i] != _HELD
            for a in range(size):
                for b in range(size):
                    A[a, b] = T[np.uint64(free[a]), np.uint64(free[b])]
                A[a, a] += slope[free[a]] + shift
            factorize(A, size, swaps)
        for a in range(size):
            step[a] = -s[free[a]]
        substitute(A, size, swaps, step)
        for a in range(size):
            z[free[a]] += step[a]
        steps += 1


@kernel
def _linearize(
    T: Vector, data: Vector, z: Vector, work: Vector, first: bool
) -> tuple[int, float, bool]:
    """Move held unknowns to their bounds, and leave the free rows' residuals in s.

    Returns the changes in the held set, the worst row's error, and whether new factors are needed.
    """
    s = work[0]
    terms = work[1]
    slope = work[2]
    wanted = work[3]
    move = work[4]
    changes = 0
    error = 0.0
    stale = first
    total = 0.0
    for i in range(z.size):
        w = data[W, i]
        lower = data[LOWER, i]
        upper = data[UPPER, i]
        v = z[i] - s[i]
        move[i] = 0.0
        total += v
        if w > 0:
            larger = 0.5 * (abs(v) + np.sqrt(v * v + 4.0 * w))
            x, t = (larger, w / larger) if v > 0 else (w / larger, larger)
            error = max(error, (abs(z[i] * s[i] - w) - _ROUNDING_SHARE * abs(z[i]) * terms[i]) / w)
            error = max(error, 0.0 if z[i] > 0 else 1.0)
            wanted[i] = t / x
            stale |= abs(wanted[i] - slope[i]) > _STALE_SHARE * wanted[i]
            s[i] += wanted[i] * (z[i] - x) - t
            continue
        # A slack that is rounding neither frees an unknown nor holds one.
        v = z[i] if abs(s[i]) <= _ROUNDING_SHARE * terms[i] else v
        held = v <= lower or v >= upper
        wanted[i] = _HELD if held else 0.0
        if held:
            move[i] = (lower if v <= lower else upper) - z[i]
            z[i] = lower if v <= lower else upper
        elif s[i] != 0:
            error = max(error, abs(s[i]) / terms[i])
        changes += move[i] != 0 or (not held and (z[i] <= lower or z[i] >= upper))
        stale |= wanted[i] != slope[i]
    for j in range(z.size):
        if move[j] != 0:
            for i in range(z.size):
                s[i] += move[j] * T[j, i]
    return changes, error if abs(total) < np.inf else np.inf, stale
