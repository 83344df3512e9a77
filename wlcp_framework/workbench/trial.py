"""One method on one problem."""

import copy
import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.observers import HistoryObserver
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.solving.entry import solve
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.result import Status
from wlcp_framework.workbench.entrants import Case

FAILED = "error"
"""The status of a run that raised, or whose file could not be read."""
# A curve in a small panel shows no more points than this.
_HISTORY = 200


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _curve(points: Iterable[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    return tuple((int(iteration), float(gap)) for iteration, gap in points if math.isfinite(gap))


@attrs.frozen
class Trial:
    """One row of a comparison. A figure that is missing or not finite is None."""

    method: str
    problem: str
    status: str
    """A Status, or "error"."""
    iterations: int | None = attrs.field(default=None, converter=attrs.converters.optional(int))
    seconds: float | None = attrs.field(default=None, converter=_finite, eq=False)
    error: float | None = attrs.field(default=None, converter=_finite)
    """The problem's own measure, which is the same for every method."""
    x_error: float | None = attrs.field(default=None, converter=_finite)
    """The largest difference from the known solution's x."""
    message: str = ""
    history: tuple[tuple[int, float], ...] = attrs.field(default=(), converter=_curve, repr=False)
    """Iterations, each with the larger of ‖xs − w‖₂ and the residual's norm."""

    @property
    def solved(self) -> bool:
        """Whether the status is "solved"."""
        return self.status == Status.SOLVED


def run_trial(
    method: str, problem: str, engine: IterationEngine | None, case: Case, options: dict[str, Any]
) -> Trial:
    """Solve, and turn any error into a row."""
    if isinstance(case.problem, str):
        return Trial(method, problem, FAILED, message=case.problem)
    history = HistoryObserver(limit=_HISTORY)
    default_engine()  # Loading it is no part of the first run's time.
    try:
        if options["compiled"]:  # Nor is compiling.
            solve(_fresh(case.problem), engine=engine, **{**options, "max_iter": 1})
        # An observer would take the compiled loop back to the interpreter in every iteration.
        observers = [] if options["compiled"] else [history]
        result = solve(_fresh(case.problem), engine=engine, observers=observers, **options)
    except Exception as error:
        return Trial(method, problem, FAILED, message=f"{type(error).__name__}: {error}")
    with np.errstate(all="ignore"):
        x_error = None if case.x is None else largest(result.x - case.x)
    return Trial(
        method,
        problem,
        str(result.status),
        result.iterations,
        result.time,
        result.error,
        x_error,
        "" if result.solved else result.message,
        [(record.iteration, max(record.distance, record.residual)) for record in history.records],
    )


def _fresh(problem: Problem) -> Problem:
    """A copy, so that no method gains from an analysis of the matrix that another paid for."""
    try:
        return copy.deepcopy(problem)
    except Exception:  # It holds something like a lock or a library's factorisation.
        return problem
