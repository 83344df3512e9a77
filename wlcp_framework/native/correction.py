"""The scalar twin of the check's second test, which small weights need in a batch."""

import numpy as np

from wlcp_framework.native.check import PAIR, SETTLED, SIZE, TERMS, dense_sums
from wlcp_framework.native.exact import plus_product
from wlcp_framework.native.jit import ZERO, exact_kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import EPSILON, Indices, Vector
from wlcp_framework.values.tolerances import ROUNDINGS_TO_CORRECT, STEP_POWER


@exact_kernel
def corrected_error(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    sums: Vector,
    A: Vector,
    labels: Indices,
    tol: float,
) -> float:
    """The error of z by a Newton correction. It fills `sums`, and works in `A` and `labels`.

    Where rounding is not yet all of the residual, a first correction is applied to z.
    """
    step = np.zeros(z.size)
    slack = np.empty(z.size)
    for attempt in range(2):
        own = dense_sums(M, q, w, lower, upper, z, sums)
        if not own <= tol:
            break
        _newton_step(M, q, w, lower, upper, z, sums, A, labels, slack, step)
        error = _error_after(M, w, lower, upper, z, sums, slack, step)
        if not error <= tol:
            break
        if own <= ROUNDINGS_TO_CORRECT * EPSILON:
            return max(own, error)
        if attempt == 0:
            for i in range(z.size):
                z[i] += step[i]
    return np.inf


@exact_kernel
def _newton_step(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    sums: Vector,
    A: Vector,
    labels: Indices,
    slack: Vector,
    step: Vector,
) -> None:
    """Fill in the exact slack, and the step of the unknowns between their bounds.

    Rows are divided by their terms, and the unknowns are relative changes.
    """
    free = labels[0]
    size = ZERO
    for i in range(z.size):
        total = q[i]
        lost = 0.0
        for j in range(z.size):
            total, rounding = plus_product(total, M[i, j], z[j])
            lost += rounding
        slack[i] = total + lost
        step[i] = 0.0
        if lower[i] < z[i] < upper[i] and z[i] != 0:
            free[size] = i
            size += 1
    shares = np.empty(z.size)
    for a in range(size):
        i = free[a]
        for b in range(size):
            A[b, a] = M[i, free[b]] * z[free[b]] / sums[TERMS, i]
        A[a, a] += sums[SETTLED, i] / sums[TERMS, i]
        shares[a] = (sums[SETTLED, i] - slack[i]) / sums[TERMS, i]
    factorize(A, size, labels[1])
    substitute(A, size, labels[1], shares)
    for a in range(size):
        step[free[a]] = shares[a] * z[free[a]]


@exact_kernel
def _error_after(
    M: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    sums: Vector,
    slack: Vector,
    step: Vector,
) -> float:
    """The step is measured entry by entry, which is stricter than the check's norm."""
    shares = leftover = 0.0
    for i in range(z.size):
        after = slack[i]
        rounding = EPSILON * abs(after)
        for j in range(z.size):
            after += M[i, j] * step[j]
            rounding += EPSILON * abs(M[i, j] * step[j])
        if not abs(after) < np.inf:
            return np.inf
        if step[i] != 0:
            shares = max(shares, abs(step[i]) / min(abs(z[i]), z[i] - lower[i], upper[i] - z[i]))
        if w[i] > 0:
            target = w[i] / (z[i] + step[i])
            shares = max(shares, (abs(after - target) + rounding) / abs(target))
            leftover = max(leftover, (abs(after - target) + rounding) / max(sums[SIZE, i], target))
        elif z[i] != (lower[i] if after > 0 else upper[i]):
            shares = max(shares, (abs(after) + rounding) / sums[PAIR, i])
            leftover = max(leftover, (abs(after) + rounding) / sums[SIZE, i])
    return float(max(min(shares, 1.0) ** STEP_POWER, leftover))
