"""The function that users call."""

from collections.abc import Iterable
from contextvars import copy_context
from typing import Never, TypedDict

import numpy as np

from wlcp_framework.engine.driver import drive
from wlcp_framework.engine.registry import method_named
from wlcp_framework.engine.run import NOBODY, Run
from wlcp_framework.interfaces.method import Method
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.methods.compiled import compiled_form
from wlcp_framework.methods.default import Default
from wlcp_framework.values.arrays import MatrixLike
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.halt import DEADLINE
from wlcp_framework.values.ledger import LEDGER
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result

_DEFAULT = Default()
_TOLERANCES = Interval(0)


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `solve` but `start`, for which a model also takes its own answer."""

    method: Method | str | None
    engine: Method | str | None
    stopping: StoppingRule | None
    tol: float | None
    max_iter: int | None
    time_limit: float | None
    observers: Iterable[Observer]
    compiled: bool


class SolveOptions(RunOptions, total=False):
    """The keyword arguments of `solve`, for functions that pass them on."""

    start: "Point | Result | MatrixLike | None"


def solve(
    problem: Problem,
    *misplaced: Never,
    method: Method | str | None = None,
    engine: Method | str | None = None,
    stopping: StoppingRule | None = None,
    start: "Point | Result | MatrixLike | None" = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    observers: Iterable[Observer] = NOBODY,
    compiled: bool = False,
) -> Result:
    """Solve a problem, and say "solved" only after checking the answer against its data.

    Args:
        method: Run this method and nothing else: no scaling, presolve, polish or fallback. It
            may be the name of a registered method or preset, such as "mizuno-todd-ye".
        engine: The same as `method`.
        stopping: The rule that ends the run, in place of the method's own or the problem's check.
        start: An array x, a Point or an earlier result. For the default method it is a hint that
            may be wrong; for an engine it is the first iterate, and must have x, s > 0.
        tol: The bound on `Result.error`, 1e-9 by default. For the paper's presets it is the
            bound on ‖xs − w‖₂ instead, 1e-6 by default.
        max_iter: The limit on iterations, over all stages together.
        time_limit: The limit in seconds, which work that would far outlast it does not begin.
        observers: Told of the start, of every iteration and of the result.
        compiled: Spend a one-time compilation by numba, to go as fast as possible.

    Failing to converge is a status. Bad input raises a ValueError or a TypeError.
    """
    if not isinstance(problem, Problem):
        raise InputTypeError(
            f"problem must be a Problem, not {type(problem).__name__}: "
            "write solve(WLCP(M, q)), or solve(WLCP(M, q, w)) with weights"
        )
    if misplaced:
        raise InputTypeError("solve takes its options by name, as in solve(problem, start=x)")
    if not (start is None or isinstance(start, Point | Result)):
        with np.errstate(all="ignore"):
            start = problem.start_at(start)
    tol = None if tol is None else _TOLERANCES.check("tol", tol)
    run = Run(max_iter, time_limit, observers, compiled)
    run.default = _DEFAULT
    if method is None and engine is None:
        method = _DEFAULT.for_problem(problem)
    else:
        method = _named(method, engine)
        method = compiled_form(method, stopping, tol) if compiled else method
    # The copy keeps this run's settings from the caller, whatever is raised.
    return copy_context().run(_within, run, problem, method, start, tol, stopping)


@np.errstate(all="ignore")  # Overflow and NaN are found by the checks, and reported as a status.
def _within(
    run: Run,
    problem: Problem,
    method: Method,
    start: Point | Result | None,
    tol: float | None,
    stopping: StoppingRule | None,
) -> Result:
    if run.deadline < DEADLINE.get():
        DEADLINE.set(run.deadline)
    LEDGER.set(run.ledger)
    result = drive(run, problem, method, start, tol, stopping, True)
    if run.observers:
        run.tell("on_finish", result)
    return result


def _named(method: Method | str | None, engine: Method | str | None) -> Method:
    if method is not None and engine is not None:
        raise InputError("give method or engine, not both: they are two names for one option")
    option, given = ("method", method) if engine is None else ("engine", engine)
    if isinstance(given, str):
        return method_named(given)
    if not isinstance(given, Method):
        kind = type(given).__name__
        raise InputTypeError(
            f"{option} must be a Method, an IterationEngine such as modified(), or a registered "
            f"name, not {kind}"
        )
    return given
