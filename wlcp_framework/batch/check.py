"""The test of `solve`, for one member of a batch. NaN fails it."""

import numpy as np

from wlcp_framework.batch.member import Member, Problems, kernel
from wlcp_framework.problems.check import ROUNDING
from wlcp_framework.values.arrays import Vector


@kernel
def checked_error(
    member: Member,
    given: Problems,
    sizes: tuple[float, float],
    x: Vector,
    s: Vector,
) -> float:
    """Write the member's answer into x and s in the user's units, and return its error.

    The error is the worst of the natural residual in the user's units and in balanced ones, and of
    the products. Each row must also hold relative to its own terms, which no choice of units can
    hide, and rounding must not be able to decide the matter. `solve` settles the close cases.
    """
    (M, q, w), (m, unit), n = given, sizes, x.size
    scale = residual = error = 0.0
    for i in range(n):
        x[i] = member.columns[i] * unit * member.x[i]
        scale = max(scale, abs(q[i]), np.sqrt(m) * np.sqrt(w[i]))
    for i in range(n):
        slack, terms = q[i], abs(q[i])
        for j in range(n):
            slack, terms = slack + M[i, j] * x[j], terms + abs(M[i, j] * x[j])
        if not (terms < np.inf and (x[i] > 0 if w[i] > 0 else x[i] >= 0)):
            return np.inf
        row = member.rows[i] / unit
        residual = max(residual, _natural(m * x[i], slack, np.sqrt(m) * np.sqrt(w[i])))
        balanced = _natural(member.x[i], row * slack, np.sqrt(member.w[i]))
        s[i] = w[i] / x[i] if w[i] > 0 else (0.0 if x[i] > 0 else max(slack, 0.0))
        missed = abs(slack - s[i])
        # Where w > 0 this is |xs − w| / w, less what rounding in s explains.
        own = (missed - ROUNDING * terms) / s[i] if w[i] > 0 else missed / terms if missed else 0.0
        rounding = ROUNDING / 8 * row * (terms - abs(q[i]))
        if not balanced + own + residual < np.inf:
            return np.inf
        error = max(error, balanced, own, rounding)
    return max(error, residual / scale) if residual else error


@kernel
def _natural(a: float, s: float, root_w: float) -> float:
    """|a + s − √((a − s)² + 4w)| / 2, in a form that does not cancel."""
    if root_w == 0:
        return abs(min(a, s))
    total, root = a + s, np.hypot(a - s, 2 * root_w)
    if total <= 0:
        return float(root - total) / 2
    return float(2 * abs(a * (s / (total + root)) - root_w * (root_w / (total + root))))
