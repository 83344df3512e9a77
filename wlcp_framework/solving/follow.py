"""Follow an engine's iterates within a run's limits, until they stop making progress."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.engine.guards import Halt, name_of
from wlcp_framework.engine.loop import IterationEngine, iterates
from wlcp_framework.engine.run import Run
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.result import Status
from wlcp_framework.values.state import State

# A short step is no stall: a step of 1e-88 can still move an entry tenfold. So a stall is a
# relative change in every entry, and in t, below this over so many iterations.
_STILL = 1e-13
_STILL_ITERATIONS = 25
# Progress is a fall to this share of the best figure so far.
_PROGRESS = 0.8


def follow(engine: IterationEngine, problem: Problem, state: State, run: Run) -> Iterator[State]:
    """The iterates after `state`, numbered through the whole run. Every ending raises Halt.

    The caller decides when an iterate is good enough, and does so before the limits are tested.
    """
    limit = engine.update.iteration_limit() if run.max_iter == np.inf else np.inf
    states = iterates(engine, problem, state)
    landmark = state
    while True:
        run.check_limits()
        if state.iteration >= limit:
            raise Halt(Status.ITERATION_LIMIT, f"{name_of(engine.update)} allows {limit}.")
        previous, state = state, next(states)
        run.iterations += state.iteration - previous.iteration
        yield state if state.iteration == run.iterations else renumbered(state, run)
        if state.iteration - landmark.iteration >= _STILL_ITERATIONS:
            if _stands_still(landmark, state):
                raise Halt(Status.STALLED, "The iterates no longer move.")
            landmark = state


def renumbered(state: State, run: Run) -> State:
    """The state with the run's count of iterations."""
    return attrs.evolve(state, iteration=run.iterations)


def _stands_still(earlier: State, later: State) -> bool:
    before, after = earlier.point, later.point
    change = max(largest(after.x / before.x - 1), largest(after.s / before.s - 1))
    return change <= _STILL and largest(after.y - before.y) <= _STILL * largest(before.y)


class Patience:
    """Gives up on a start when neither the gap nor the residual has fallen for a while."""

    def __init__(self, iterations: int) -> None:
        self._allowed = iterations
        self._waited = 0
        self._best = np.full(2, np.inf)

    def check(self, state: State, error: float) -> None:
        """Halt if the patience has run out."""
        figures = np.array([state.distance + state.infeasibility, error])
        better = figures < _PROGRESS * self._best
        self._best = np.where(better, figures, self._best)
        self._waited = 0 if better.any() else self._waited + 1
        if self._waited >= self._allowed:
            raise Halt(Status.STALLED)
