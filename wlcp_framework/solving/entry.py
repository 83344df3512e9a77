"""The function that users call."""

from collections.abc import Iterable
from types import NoneType
from typing import TypedDict

import attrs
import numpy as np

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.engine.run import Run
from wlcp_framework.engine.stopping import DEFAULT_TOL
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.solving.direct import run_engine, run_with_restarts
from wlcp_framework.solving.pipeline import run_stages
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result

_TOLERANCES = Interval(0)


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `solve` but `start`, for which a model also takes its own answer."""

    engine: IterationEngine | None
    tol: float | None
    max_iter: int | None
    time_limit: float | None
    observers: Iterable[Observer]
    compiled: bool


class SolveOptions(RunOptions, total=False):
    """The keyword arguments of `solve`, for functions that pass them on."""

    start: Point | Result | None


def solve(
    problem: Problem,
    *,
    engine: IterationEngine | None = None,
    start: Point | Result | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    observers: Iterable[Observer] = (),
    compiled: bool = False,
) -> Result:
    """Solve a problem, and say "solved" only after checking the answer against its data.

    Args:
        engine: Run this method and nothing else: no scaling, presolve, polish or fallback.
        start: A point or an earlier result. Without `engine` it is a hint that may be wrong;
            with one it is the first iterate, and must have x, s > 0.
        tol: The bound on `Result.error`, 1e-9 by default. For the paper's presets it is the
            bound on ‖xs − w‖₂ instead, 1e-6 by default.
        max_iter: The limit on iterations, over all stages together.
        time_limit: The limit in seconds, checked between iterations.
        observers: Told of the start, of every iteration and of the result.
        compiled: Run the engine's loop through numba.

    Failing to converge is a status. Bad input raises a ValueError or a TypeError.
    """
    _check_kind("problem", problem, Problem, "a Problem, such as WLCP(M, q, w)")
    _check_kind(
        "engine", engine, (IterationEngine, NoneType), "an IterationEngine, such as modified()"
    )
    _check_kind("start", start, (Point, Result, NoneType), "a Point(x, s) or a Result")
    tol = None if tol is None else _TOLERANCES.check("tol", tol)
    run = Run(max_iter, time_limit, observers, compiled)
    point = start.point if isinstance(start, Result) else start
    # Overflow and NaN are found by the checks and reported as a status, not as a warning.
    with np.errstate(all="ignore"):
        if engine is not None:
            if tol is not None:
                engine = attrs.evolve(engine, stopping=attrs.evolve(engine.stopping, tol=tol))
            return run_engine(engine, problem, point, run)
        if isinstance(problem, MatrixProblem):
            return run_stages(problem, point, tol or DEFAULT_TOL, run)
        return run_with_restarts(default_engine(), problem, point, tol or DEFAULT_TOL, run)


def _check_kind(name: str, value: object, kind: type | tuple[type, ...], expected: str) -> None:
    if not isinstance(value, kind):
        raise InputTypeError(f"{name} must be {expected}, not {type(value).__name__}")
