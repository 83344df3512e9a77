"""Cyclic coordinate descent for a risk budget: x > 0 with x·Cx = budgets, which sum to 1."""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import EPSILON, Vector

# Where rounding may move a risk share by more than this, the NumPy check decides.
_MOST_ROUNDING = 1e-10
# A variance below this share of the undiversified one is rounding.
_LEAST_VARIANCE_SHARE = 1e-14


@kernel
def descend(C: Vector, budgets: Vector, x: Vector, s: Vector, goal: float, sweeps: int) -> float:
    """Improve x, leave Cx in s, and return the worst relative error in a share."""
    n = x.size
    error = share_error(C, budgets, x, s)
    for sweep in range(sweeps + 1):
        # The best multiple of x has variance 1. Taking it removes the market's slow mode.
        variance = error = 0.0
        for i in range(n):
            variance += x[i] * s[i]
        if not 0 < variance < np.inf:
            return np.inf
        factor = 1.0 / np.sqrt(variance)
        for i in range(n):
            x[i] = factor * x[i]
            s[i] = factor * s[i]
            error = max(error, abs(x[i] * s[i] / budgets[i] - 1.0))
        if error <= goal or sweep == sweeps:
            break
        for i in range(n):
            others = s[i] - C[i, i] * x[i]
            larger = 0.5 * (abs(others) + np.sqrt(others * others + 4.0 * C[i, i] * budgets[i]))
            new = budgets[i] / larger if others > 0 else larger / C[i, i]
            step = new - x[i]
            x[i] = new
            for j in range(n):
                s[j] += step * C[i, j]
    return error


@kernel
def share_error(C: Vector, budgets: Vector, x: Vector, s: Vector) -> float:
    """The model's check, which leaves Cx in s. It is infinite where rounding could matter."""
    variance = risk = steepest = 0.0
    positive = True
    for i in range(x.size):
        total = 0.0
        for j in range(x.size):
            total += C[i, j] * x[j]
        own = x[i] * np.sqrt(C[i, i])
        s[i] = total
        variance += x[i] * total
        risk += own
        steepest = max(steepest, own / budgets[i])
        positive = positive & (x[i] > 0)
    error = abs(variance - 1.0)
    for i in range(x.size):
        error = max(error, abs(x[i] * s[i] / (variance * budgets[i]) - 1.0))
    sound = positive and _LEAST_VARIANCE_SHARE * risk**2 < variance < np.inf
    return error if sound and EPSILON * risk * steepest <= _MOST_ROUNDING else np.inf
