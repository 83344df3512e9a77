"""The function that users call."""

import time

import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.batch.members import LANE_ORDER, Members, as_members
from wlcp_framework.batch.result import BatchResult
from wlcp_framework.methods.shortcuts.native import DENSE_ORDER
from wlcp_framework.native.loading import runs_within
from wlcp_framework.solving.entry import solve
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_memory
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import ADVICE, DEFAULT_TOL, SEEMS_INFEASIBLE, Result, Status


def solve_batch(
    M: ArrayLike,
    q: ArrayLike,
    w: ArrayLike | None = None,
    *,
    tol: float | None = None,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = None,
    start: BatchResult | ArrayLike | None = None,
    time_limit: float | None = None,
) -> BatchResult:
    """Solve k problems of order n. Each is checked as by `solve`, and has its own status.

    Args:
        M: The matrices, of shape (k, n, n), or one of shape (n, n) for all.
        q: The vectors, of shape (k, n).
        w: The weights: of shape (k, n), or n of them or one number for all. None is the plain LCP.
        tol: The bound on each error, 1e-9 by default.
        lower: Bounds on x as in a BoxLCP, shaped as w may be. None is no bound.
        upper: Likewise. Only the default bounds can have weights.
        start: An earlier BatchResult, or a guess at x that is shaped as w may be.
        time_limit: Seconds for the whole batch. Problems not solved by then get "time_limit".

    A wrong shape raises. A problem that holds NaN, infinity or a negative weight does not: its
    status is "numerical_failure", and its message in `unsolved` names the entry.
    """
    tol = DEFAULT_TOL if tol is None else Interval(0).check("tol", tol)
    limit = np.inf if time_limit is None else Interval(0, ends="[]").check("time_limit", time_limit)
    deadline = time.perf_counter() + limit
    members = as_members(
        M, q, w, lower, upper, start.x if isinstance(start, BatchResult) else start
    )
    count, size = members.q.shape
    require_memory(8.0 * count * (2 * size + 3), f"the answer to {count} problems of order {size}")
    x = np.zeros((count, size))
    s = np.zeros((count, size))
    error = np.full(count, np.inf if size else 0.0)
    iterations = np.zeros(count, dtype=np.int64)
    certificates: dict[int, tuple[Vector, bool]] = {}
    if count and 0 < size <= DENSE_ORDER and _kernels_run_within(limit, size):
        from wlcp_framework.batch.threads import solve_on_threads

        certificates = solve_on_threads(members, tol, deadline, (x, s, error, iterations))
    status = np.empty(count, dtype=object)
    unsolved = {}
    status.fill(Status.SOLVED)
    late: list[int] = []
    for i in np.flatnonzero(~(error <= tol)).tolist():
        if i in certificates:
            point = Point(x[i].copy(), s[i].copy())
            result = _certified(point, *certificates[i], error[i], iterations[i])
        elif late or (seconds := deadline - time.perf_counter()) <= 0:
            late.append(i)
            continue
        else:
            result = _solve_one(members, i, tol, seconds)
            x[i] = result.x
            s[i] = result.s
            error[i] = result.error
            iterations[i] += result.iterations
        if not result.solved:
            status[i] = result.status
            unsolved[i] = result
    if late:
        status[late] = np.array([Status.TIME_LIMIT], dtype=object)
        result = _unanswered(size, Status.TIME_LIMIT, ADVICE[Status.TIME_LIMIT])
        unsolved |= dict.fromkeys(late, result)
    for array in (x, s, status, error, iterations):
        array.setflags(write=False)
    return BatchResult(x, s, status, error, iterations, unsolved)


def _kernels_run_within(seconds: float, size: int) -> bool:
    in_lanes = size > LANE_ORDER or runs_within(seconds, "lanes", "solve_in_lanes")
    return in_lanes and runs_within(seconds, "dense", "solve_members")


def _solve_one(members: Members, index: int, tol: float, seconds: float) -> Result:
    try:
        problem = members.problem(index)
    except InputError as error:
        return _unanswered(members.q.shape[1], Status.NUMERICAL_FAILURE, f"{error}.")
    start = None
    if members.start is not None and np.isfinite(guess := members.start[index]).all():
        start = Point(guess, problem.M @ guess + problem.q)
    return solve(problem, tol=tol, start=start, time_limit=seconds)


def _unanswered(size: int, status: Status, message: str) -> Result:
    zeros = np.zeros(size)
    return Result(zeros, zeros, status=status, iterations=0, error=np.inf, message=message)


def _certified(point: Point, y: Vector, exact: bool, error: float, iterations: int) -> Result:
    return Result(
        point.x,
        point.s,
        status=Status.INFEASIBLE if exact else Status.STALLED,
        iterations=int(iterations),
        error=float(error),
        certificate=y,
        message=ADVICE[Status.INFEASIBLE] if exact else SEEMS_INFEASIBLE,
    )
