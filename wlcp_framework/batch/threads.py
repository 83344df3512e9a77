"""Share a batch among threads, in pieces short enough for a limit or Ctrl-C to act between them.

The threads are Python's and last for one call. Numba's own pool is not safe for every caller: one
of its back ends aborts when two threads use it, and another after a fork.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from wlcp_framework.batch.members import LANE_ORDER, Members
from wlcp_framework.methods.shortcuts.native import MULTIPLICATIONS_PER_SECOND
from wlcp_framework.native import dense
from wlcp_framework.native.lanes import LANES, solve_in_lanes
from wlcp_framework.values.arrays import Indices, Vector, read_only

# A problem costs about (n + 4)³ operations, and a piece of this many takes some milliseconds.
_OPERATIONS_PER_PIECE = 10_000_000


def solve_on_threads(
    members: Members, tol: float, deadline: float, answers: tuple[Vector, Vector, Vector, Indices]
) -> dict[int, tuple[Vector, bool]]:
    """Fill in x, s, the iterations and the errors that are sure, and return any certificates.

    Each comes with whether it is exact, or holds only to rounding.
    """
    count, size = members.q.shape
    certificates = {}
    length = max(1, _OPERATIONS_PER_PIECE // (size + 4) ** 3)
    length -= length % LANES if length > LANES else 0

    def solve_piece(first: int) -> None:
        if (seconds := deadline - time.perf_counter()) > 0:
            piece = slice(first, first + length)
            found, errors, counts = _solved(members, piece, tol, seconds)
            parts = found[:, dense.Z], found[:, dense.S], errors, counts[:, 0]
            for array, part in zip(answers, parts, strict=True):
                array[piece] = part
            for k in np.flatnonzero(counts[:, 1] >= dense.SUSPICION).tolist():
                certificates[first + k] = found[k, dense.Y].copy(), counts[k, 1] == dense.PROOF
                answers[1][first + k] = found[k, dense.SLACK]

    pieces = range(0, count, length)
    if (threads := min(_allowed_threads(), len(pieces))) == 1:
        for first in pieces:
            solve_piece(first)
        return certificates
    pool = ThreadPoolExecutor(threads, thread_name_prefix="wlcp-batch")
    try:
        list(pool.map(solve_piece, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
    return certificates


def _solved(
    members: Members, piece: slice, tol: float, seconds: float
) -> tuple[Vector, Vector, Indices]:
    """Each kernel is compiled only once a problem needs it."""
    M, q, w, lower, upper = (
        read_only(np.require(a, None, ("C", "A"))) for a in members.part(piece)
    )
    count, size = q.shape
    found = np.zeros((count, dense.HEIGHT, size))
    errors = np.full(count, np.inf)
    counts = np.zeros((count, 2), np.intp)
    first = dense.NEWTON
    if members.start is not None:
        found[:, dense.Z] = members.start[piece]
        first = dense.WARM
    if size <= LANE_ORDER:
        solve_in_lanes(M, q, w, lower, upper, tol, found, errors, counts)
    if (left := ~(errors <= tol)).any():
        if members.start is not None:
            found[left, dense.Z] = members.start[piece][left]
        effort = seconds * MULTIPLICATIONS_PER_SECOND
        dense.solve_members(M, q, w, lower, upper, first, tol, effort, found, errors, counts)
        unsettled = (counts[:, 1] != dense.SOLUTION) & (counts[:, 1] < dense.SUSPICION)
        found[unsettled] = 0.0
        errors[unsettled] = np.inf
    return found, errors, counts


def _allowed_threads() -> int:
    """All cores, unless NUMBA_NUM_THREADS or numba.set_num_threads says otherwise."""
    try:
        numba.threading_layer()
    except ValueError:  # Numba's pool has not started, so no one has set a number. Asking would.
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())
