"""The two fast methods, each over a piece of a batch."""

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.batch.check import checked_error
from wlcp_framework.batch.interior import advance, begin, finish
from wlcp_framework.batch.lemke import lemke
from wlcp_framework.batch.member import Problems, kernel, load, new_member
from wlcp_framework.values.arrays import Vector

Answers = tuple[Vector, Vector, Vector, NDArray[np.int64]]
"""x, s, the errors and the iterations."""

# A monotone problem takes about ten iterations. One that needs this many is for `solve`.
_ITERATIONS = 50
# An iterate this near to a solution is worth an attempt to finish.
_NEAR = 1e-4


def pivot_members(given: Problems, tol: float, answers: Answers) -> None:
    """Lemke's method on each problem that has no weights."""
    (M, q, w), (x, s, error, iterations) = given, answers
    member = new_member(q.shape[1])
    for i in range(len(q)):
        if _is_unweighted(w[i]):
            problem = M[i], q[i], w[i]
            sizes = load(member, problem)
            if sizes[1] < np.inf:
                iterations[i] = lemke(member, M[i])
                error[i] = checked_error(member, problem, sizes, x[i], s[i])


def iterate_members(given: Problems, tol: float, answers: Answers) -> None:
    """The interior-point method on each problem that is not yet solved."""
    (M, q, w), (x, s, error, iterations) = given, answers
    member = new_member(q.shape[1])
    for i in range(len(q)):
        if error[i] <= tol:
            continue
        problem = M[i], q[i], w[i]
        sizes = load(member, problem)
        begin(member, M[i])
        for _ in range(_ITERATIONS if sizes[1] < np.inf else 0):
            distance = advance(member)
            iterations[i] += 1
            if distance < _NEAR:
                finish(member)
                error[i] = checked_error(member, problem, sizes, x[i], s[i])
            if error[i] <= tol or not distance < np.inf:
                break


@kernel
def _is_unweighted(w: Vector) -> bool:
    weighted = False
    for i in range(w.size):
        weighted |= w[i] != 0
    return not weighted
