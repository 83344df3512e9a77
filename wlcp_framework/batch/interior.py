"""The default engine's method for one member: predictor and corrector on the weighted path.

The iterate is in spare[0] and spare[1]. A finish leaves it alone, and writes member.x.
"""

import numpy as np

from wlcp_framework.batch.lu import factorize, substitute
from wlcp_framework.batch.member import Member, kernel, slack_at
from wlcp_framework.values.arrays import Vector

# In balanced units: the start, well outside the solution, and the shift that makes a singular
# system solvable.
_START = 10.0
_SHIFT = 1e-12
_DAMPING = 0.995
# As a diagonal entry, this holds an unknown at zero.
_HELD = 1e100
_FINISHING_STEPS = 2


@kernel
def begin(member: Member, M: Vector) -> None:
    """Balance the user's matrix, and put the iterate at the start."""
    for i in range(len(M)):
        for j in range(len(M)):
            member.M[i, j] = member.rows[i] * M[i, j] * member.columns[j]
        member.spare[0, i] = member.spare[1, i] = _START


@kernel
def advance(member: Member) -> float:
    """One iteration. Returns how far it leaves the iterate from a solution; NaN on a breakdown."""
    spare, w, n = member.spare, member.w, member.q.size
    x, s, dx, ds, residual, centering = spare[0], spare[1], spare[2], spare[3], spare[4], spare[5]
    gap = gap_ahead = distance = 0.0
    for i in range(n):
        residual[i], dx[i] = s[i] - slack_at(member, x, i), s[i] / x[i] + _SHIFT
        centering[i] = w[i] - x[i] * s[i]
        gap += abs(centering[i])
    factorize(member, dx)
    alpha = min(1.0, _direction(member))
    for i in range(n):
        gap_ahead += abs((x[i] + alpha * dx[i]) * (s[i] + alpha * ds[i]) - w[i])
    lift = min(1.0, gap_ahead / gap) ** 3 * gap / n if gap > 0 else 0.0
    for i in range(n):
        centering[i] += lift - (alpha * dx[i]) * (alpha * ds[i])
    length = min(1.0, _DAMPING * _direction(member))
    for i in range(n):
        x[i], s[i] = x[i] + length * dx[i], s[i] + length * ds[i]
        missed = abs(x[i] * s[i] / w[i] - 1.0) if w[i] > 0 else min(x[i], s[i])
        distance += missed + (1.0 - length) * abs(residual[i])
    return distance / n


@kernel
def _direction(member: Member) -> float:
    """Solve for Δx and Δs, and return the length of the step to the boundary."""
    spare, steepest = member.spare, 0.0
    x, s, dx, ds, residual, centering = spare[0], spare[1], spare[2], spare[3], spare[4], spare[5]
    for i in range(x.size):
        dx[i] = centering[i] / x[i] + residual[i]
    substitute(member, dx)
    for i in range(x.size):
        ds[i] = (centering[i] - s[i] * dx[i]) / x[i]
        steepest = max(steepest, -dx[i] / x[i], -ds[i] / s[i])
    return 1.0 / steepest if steepest > 0 else np.inf


@kernel
def finish(member: Member) -> None:
    """Newton's method from the iterate, with the smaller of each unweighted pair at zero."""
    x, w, diagonal, step = member.x, member.w, member.spare[2], member.spare[3]
    for i in range(x.size):
        near_x, near_s = member.spare[0, i], member.spare[1, i]
        held = w[i] == 0 and near_x < near_s
        x[i] = 0.0 if held else near_x
        diagonal[i] = _HELD if held else _SHIFT + w[i] / near_x / near_x
    factorize(member, diagonal)
    for _ in range(_FINISHING_STEPS):
        _newton_step(member, diagonal, step)


@kernel
def _newton_step(member: Member, diagonal: Vector, step: Vector) -> None:
    x, w = member.x, member.w
    for i in range(x.size):
        step[i] = (w[i] / x[i] if w[i] > 0 else 0.0) - slack_at(member, x, i)
    substitute(member, step)
    for i in range(x.size):
        x[i] = 0.0 if diagonal[i] == _HELD else max(x[i] + step[i], 0.0)
