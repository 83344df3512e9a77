"""Run an engine on a problem as it stands: once, or from each of the problem's starts."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import TypeVar

import attrs
import numpy as np

from wlcp_framework.engine.guards import Halt, blame, name_of
from wlcp_framework.engine.loop import IterationEngine, first_state
from wlcp_framework.engine.run import Run
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.solving.assistance import AssistedProblem
from wlcp_framework.solving.follow import Patience, follow
from wlcp_framework.values.arrays import Vector, reject, worst
from wlcp_framework.values.errors import InputError, InputTypeError, PluginError
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State

_PATIENCE = 25
# A model's own start is better than one with this error.
_USELESS = 100.0
_T = TypeVar("_T")


class _Best:
    """The best point so far, by the engine's own measure."""

    point: Point

    def __init__(self, engine: IterationEngine, problem: Problem, polishing: bool = False) -> None:
        self.engine, self.problem, self._polishing = engine, problem, polishing
        self.measure = np.inf

    def offer(self, state: State, run: Run) -> float:
        """Measure an iterate, and keep it if it is the best."""
        stopping, problem = self.engine.stopping, self.problem
        measure = worst(_asked(problem, partial(stopping.measure, problem, state)))
        self._keep(state.point, measure)
        self.polish(state.point, measure, run)
        return measure

    def check(self, point: Point) -> float:
        """Like `offer`, for a point that is no iterate, by the problem's own check."""
        error = worst(_asked(self.problem, partial(self.problem.error, point)))
        self._keep(point, error)
        return error

    def polish(self, point: Point, error: float, run: Run) -> None:
        """Keep the problem's polished form of a point, if it is a solution."""
        problem = self.problem
        if not (self._polishing and isinstance(problem, AssistedProblem)):
            return
        if (polished := problem._polished(point, error)) is not None:
            run.enter("polish")
            if (error := worst(problem.error(polished))) <= self.engine.stopping.tol:
                self.point, self.measure = polished, error

    def _keep(self, point: Point, measure: float) -> None:
        if measure <= self.measure:
            self.point, self.measure = point, measure

    @property
    def converged(self) -> bool:
        """Whether the best point meets the stopping rule."""
        return self.measure <= self.engine.stopping.tol

    def result(self, run: Run, ending: Halt, certificate: Vector | None = None) -> Result:
        """The run's result. Success is tested before the limits."""
        problem, error = self.problem, self.measure
        answer = _asked(problem, partial(problem.answer, self.point))
        if not isinstance(self.engine.stopping, CheckedError):
            error = worst(_asked(problem, partial(problem.error, self.point)))
        ending = Halt(Status.SOLVED) if self.converged else ending
        return run.finish(answer, error, ending, certificate)


def run_engine(engine: IterationEngine, problem: Problem, start: Point | None, run: Run) -> Result:
    """One method from one start, with nothing around it."""
    if start is None:
        point = _asked(problem, partial(engine.start, problem) if engine.start else problem.start)
    else:
        point = problem.iterate(start)
        rule = "an engine needs a start with x > 0 and s > 0"
        reject("start.x", point.x, ~(point.x > 0), rule)
        reject("start.s", point.s, ~(point.s > 0), rule)
    state = _checked_first_state(problem, point)
    if engine.assumptions is not None:
        engine.assumptions(state)
    run.enter("engine")
    run.begin(problem, lambda: state)
    best = _Best(engine, problem)
    return best.result(run, _descend(best, state, run, None))


def run_with_restarts(
    engine: IterationEngine, problem: Problem, start: Point | None, tol: float, run: Run
) -> Result:
    """The user's start, a screened problem, then each of the problem's own starts."""
    best = _Best(attrs.evolve(engine, stopping=CheckedError(tol)), problem, polishing=True)
    given = None if start is None else problem.iterate(start)
    if given is not None and isinstance(problem, AssistedProblem):
        given = given if problem.error(given) <= _USELESS else None
    first = cache(lambda: _checked_first_state(problem, next(_starts(problem, given))))
    run.enter("engine")
    run.begin(problem, first)
    if given is not None and isinstance(problem, AssistedProblem):
        best.polish(given, best.check(given), run)
    if not (best.converged or (given is not None and given.is_interior)):
        ending = _descend_screened(best, run)
        if ending is not None and run.is_over(ending):
            return best.result(run, ending)
    if best.converged:
        return best.result(run, Halt(Status.SOLVED))
    later = islice(_starts(problem, given), 1, None)
    return _descend_from_each(best, first(), later, run)


def _starts(problem: Problem, given: Point | None) -> Iterator[Point]:
    if given is not None and given.is_interior:
        yield given
    yield _asked(problem, problem.start)
    yield from problem.restarts()


def _descend_from_each(best: _Best, state: State, later: Iterator[Point], run: Run) -> Result:
    problem = best.problem
    diagnosis = cache(problem._diagnosis if isinstance(problem, AssistedProblem) else lambda: None)
    while True:
        ending = _descend(best, state, run, Patience(_PATIENCE))
        if best.converged or run.is_over(ending):
            return best.result(run, ending)
        if (found := diagnosis()) is not None:
            if found.certificate is not None:
                run.enter("certificate")
                return best.result(
                    run, Halt(Status.INFEASIBLE, found.meaning, ""), found.certificate
                )
            ending = Halt(ending.status, found.meaning, "")
        if (point := next(later, None)) is None:
            return best.result(run, ending)
        state = _checked_first_state(problem, point)
        run.enter("restart")


def _descend_screened(best: _Best, run: Run) -> Halt | None:
    """Solve ever wider screenings until the answer holds for the whole. None if there are none."""
    problem, ending = best.problem, None
    screening = problem._screening() if isinstance(problem, AssistedProblem) else None
    while screening is not None:
        run.enter("screening")
        part = _Best(best.engine, screening.problem, polishing=True)
        state = _checked_first_state(part.problem, part.problem.start())
        ending = _descend(part, state, run, Patience(_PATIENCE))
        best.check(point := screening.expand(part.point))
        if best.converged or ending.status is not Status.SOLVED:
            break
        screening = screening.widened(point)
    return ending


def _descend(best: _Best, state: State, run: Run, patience: Patience | None) -> Halt:
    """Iterate from one start, and return how that ended."""
    try:
        best.offer(state, run)
        states = follow(best.engine, best.problem, state, run)
        while not best.converged:
            state = next(states)
            measure = best.offer(state, run)
            run.report(state)
            if patience is not None:
                patience.check(state, measure)
    except Halt as ending:
        return ending
    return Halt(Status.SOLVED)


def _checked_first_state(problem: Problem, point: Point) -> State:
    shape = np.shape(problem.weights)
    if not (isinstance(point, Point) and point.x.shape == point.s.shape == shape):
        raise PluginError(f"{name_of(problem)} gave a start that is no Point of shape {shape}")
    if not point.is_interior:
        raise PluginError(f"{name_of(problem)} gave a start that does not have x > 0 and s > 0")
    return _asked(problem, partial(first_state, problem, point))


def _asked(problem: Problem, call: Callable[[], _T]) -> _T:
    """Call into a problem, and name it if it raises."""
    try:
        return call()
    except (InputError, InputTypeError, MemoryError):
        raise
    except Exception as error:
        raise blame(error, problem) from error
