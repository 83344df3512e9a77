"""Run an engine on a problem as it stands: once, or from each of the problem's starts."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import attrs
import numpy as np

from wlcp_framework.engine.guards import Halt, blame, name_of
from wlcp_framework.engine.loop import IterationEngine, first_state
from wlcp_framework.engine.run import Run
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.solving.follow import Patience, follow
from wlcp_framework.values.arrays import reject, worst
from wlcp_framework.values.errors import InputError, InputTypeError, PluginError
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State

_PATIENCE = 25
_T = TypeVar("_T")


class _Best:
    """The best iterate so far, by the engine's own measure."""

    def __init__(self, engine: IterationEngine, problem: Problem, state: State) -> None:
        self._engine, self._problem = engine, problem
        self.point, self.measure = state.point, np.inf

    def offer(self, state: State) -> float:
        """Measure an iterate, and keep it if it is the best."""
        stopping, problem = self._engine.stopping, self._problem
        measure = worst(_asked(problem, partial(stopping.measure, problem, state)))
        if measure <= self.measure:
            self.point, self.measure = state.point, measure
        return measure

    @property
    def converged(self) -> bool:
        """Whether the best iterate meets the stopping rule."""
        return self.measure <= self._engine.stopping.tol

    def result(self, run: Run, ending: Halt) -> Result:
        """The run's result. Success is tested before the limits."""
        problem = self._problem
        answer = _asked(problem, partial(problem.answer, self.point))
        error = worst(_asked(problem, partial(problem.error, self.point)))
        return run.finish(answer, error, Halt(Status.SOLVED) if self.converged else ending)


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
    best = _Best(engine, problem, state)
    return best.result(run, _descend(engine, problem, state, run, best, None))


def run_with_restarts(
    engine: IterationEngine, problem: Problem, start: Point | None, tol: float, run: Run
) -> Result:
    """The user's start if it is interior, then each of the problem's own, until one converges."""
    engine = attrs.evolve(engine, stopping=CheckedError(tol))
    states = (_checked_first_state(problem, point) for point in _starts(problem, start))
    state = first = next(states)
    run.enter("engine")
    run.begin(problem, lambda: first)
    best = _Best(engine, problem, state)
    while True:
        ending = _descend(engine, problem, state, run, best, Patience(_PATIENCE))
        if best.converged or run.is_over(ending) or (following := next(states, None)) is None:
            return best.result(run, ending)
        state = following
        run.enter("restart")


def _starts(problem: Problem, start: Point | None) -> Iterator[Point]:
    if start is not None and (point := problem.iterate(start)).is_interior:
        yield point
    yield _asked(problem, problem.start)
    yield from problem.restarts()


def _descend(
    engine: IterationEngine,
    problem: Problem,
    state: State,
    run: Run,
    best: _Best,
    patience: Patience | None,
) -> Halt:
    """Iterate from one start, and return how that ended."""
    try:
        best.offer(state)
        states = follow(engine, problem, state, run)
        while not best.converged:
            state = next(states)
            measure = best.offer(state)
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
