"""One method on one problem."""

import copy
import math
import pickle
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from wlcp_framework.cones.base import ConeProblem
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.observers import HistoryObserver
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.interfaces.problem import Problem, first_state
from wlcp_framework.problems.solver_choice import with_linear_solver
from wlcp_framework.solving.entry import solve
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State
from wlcp_framework.workbench.entrants import Case, Variant

FAILED = "error"
"""The status of a run that raised, or whose file could not be read."""
UNSENT = "It cannot be sent to another process"
# A curve in a small panel shows no more points than this.
_MOST_CURVE_POINTS = 200


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _curve(points: Iterable[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    return tuple((int(iteration), float(gap)) for iteration, gap in points if math.isfinite(gap))


def _figures(quantities: Mapping[str, float | None]) -> dict[str, float | None]:
    return {str(name): _finite(value) for name, value in dict(quantities).items()}


@attrs.frozen
class Trial:
    """One row of a comparison. A figure that is missing or not finite is None."""

    method: str
    problem: str
    status: str
    """A Status; "error"; or "missing" for a run that a loaded journal had not reached."""
    iterations: int | None = attrs.field(default=None, converter=attrs.converters.optional(int))
    seconds: float | None = attrs.field(default=None, converter=_finite, eq=False)
    error: float | None = attrs.field(default=None, converter=_finite)
    """The problem's own measure, which is the same for every method."""
    x_error: float | None = attrs.field(default=None, converter=_finite)
    """The largest difference from the known solution's x."""
    message: str = ""
    history: tuple[tuple[int, float], ...] = attrs.field(default=(), converter=_curve, repr=False)
    """Iterations, each with the larger of ‖xs − w‖₂ and the residual's norm, up to the answer."""
    factorizations: int | None = attrs.field(default=None, converter=attrs.converters.optional(int))
    """None where some were made out of sight, as in the stages of the default method."""
    quantities: dict[str, float | None] = attrs.field(factory=dict, converter=_figures, hash=False)
    """The last value of each figure that the method reported."""

    @property
    def solved(self) -> bool:
        """Whether the status is "solved"."""
        return self.status == Status.SOLVED


class _Watcher(HistoryObserver):
    """Also keeps the method's own figures, and counts the calls of a problem's `factorize`."""

    def __init__(self) -> None:
        super().__init__(limit=_MOST_CURVE_POINTS)
        self.quantities: dict[str, float] = {}
        self.factorizations = 0

    def on_iteration(self, state: State) -> None:
        super().on_iteration(state)
        self.quantities.update(state.quantities)

    def counting(self, problem: Problem) -> Problem:
        name = "eliminate" if isinstance(problem, ConeProblem) else "factorize"

        def factorize(point: Any) -> Any:
            self.factorizations += 1
            return getattr(problem, name)(point)

        counted = copy.copy(problem)
        vars(counted)[name] = factorize  # The problem may be frozen.
        return counted


def run_trial(
    method: str, name: str, variant: Variant, case: Case, options: dict[str, Any]
) -> Trial:
    """Solve, and turn any error into a row."""
    if isinstance(case.problem, str):
        return Trial(method, name, FAILED, message=case.problem)
    default_engine()  # Loading it is no part of the first run's time.
    watcher = _Watcher()
    is_engine = type(variant.method) is IterationEngine
    try:
        start = variant.start and variant.start(_fresh(case.problem))
        options = options | {"method": variant.method, "stopping": variant.stopping, "start": start}
        problem = with_linear_solver(case.problem, variant.linear_solver)
        if options["compiled"]:  # Nor is compiling.
            solve(_fresh(problem), **{**options, "max_iter": 1})
        # An observer would take an engine's compiled loop back to the interpreter in every step.
        observers = [] if options["compiled"] and is_engine else [watcher]
        counted = variant.method is not None and not is_engine
        fresh = watcher.counting(_fresh(problem)) if counted else _fresh(problem)
        result = solve(fresh, observers=observers, **options)
        seen = (
            result.iterations if is_engine else watcher.factorizations * (len(result.stages) == 1)
        )
        factorizations = watcher.quantities.pop("factorizations", seen or None)
        curve = {r.iteration: max(r.distance, r.residual) for r in watcher.records}
        with np.errstate(all="ignore"):
            x_error = None if case.x is None else largest(result.x - case.x)
            curve |= {result.iterations: _final_gap(fresh, result)} if curve else {}
        figures = result.iterations, result.time, result.error, x_error
        message = "" if result.solved else result.message
        own = factorizations, watcher.quantities
        return Trial(method, name, str(result.status), *figures, message, curve.items(), *own)
    except Exception as error:
        return Trial(method, name, FAILED, message=f"{type(error).__name__}: {error}")


@attrs.frozen
class Parcel:
    """A run for another process. If it cannot be pickled here, or unpickled there, it is a row."""

    method: str
    problem: str
    content: Any

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return Parcel, (self.method, self.problem, pickle.dumps(self.content))
        except Exception as error:
            return Parcel, (self.method, self.problem, str(error))

    def __call__(self) -> Trial:
        try:
            if isinstance(self.content, str):
                raise pickle.PicklingError(self.content)
            trial: Trial = pickle.loads(self.content)()
        except Exception as error:
            advice = "Define its classes and functions at the top of a module, or use threads."
            return Trial(self.method, self.problem, FAILED, message=f"{UNSENT}: {error}. {advice}")
        return trial


def _final_gap(problem: Problem, result: Result) -> float:
    """The answer's gap; or its error, where answers are in other terms than the iterates."""
    with suppress(ValueError):
        point = problem.iterate(result.point)
        if np.array_equal(point.x, result.x) and np.array_equal(point.s, result.s):
            state = first_state(problem, point)
            return max(state.distance, state.infeasibility)
    return result.error


def _fresh(problem: Problem) -> Problem:
    """A copy, so that no method gains from an analysis of the matrix that another paid for."""
    try:
        return copy.deepcopy(problem)
    except Exception:  # It holds something like a lock or a library's factorisation.
        return problem
