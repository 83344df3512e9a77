"""An engine's loop, through numba."""

import math
from collections.abc import Iterator

import attrs

from wlcp_framework.engine.guards import checked_state
from wlcp_framework.engine.loop import IterationEngine, begin
from wlcp_framework.engine.rules import rule_and_tolerance
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.interfaces.method import Method, Search
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.extras import require
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State


def compiled_form(method: Method, stopping: StoppingRule | None, tol: float | None) -> Method:
    """An engine with its loop compiled. Any other method finds the wish in `search.compiled`."""
    if not isinstance(method, IterationEngine) or type(method).steps is not IterationEngine.steps:
        return method
    rule, tol = rule_and_tolerance(stopping or method.stopping, tol)
    return CompiledEngine(method, rule or CheckedError(tol))


@attrs.frozen
class CompiledEngine(Method):
    """Leaves out the iterates that neither the stopping rule nor an observer needs to see."""

    stage = "engine"
    needs_interior_start = True

    engine: IterationEngine
    stopping: StoppingRule

    def iteration_limit(self) -> int:
        return self.engine.iteration_limit()

    def diagnosis(self, problem: Problem, point: Point) -> str | None:
        return self.engine.diagnosis(problem, point)

    def steps(self, search: Search) -> Iterator[State]:
        engine = self.engine
        problem = search.problem
        state = begin(self.engine, search)
        require("numba", "compiled", "compiled=True")
        from wlcp_framework.compiled.leap import compile_leap

        leap = compile_leap(engine, problem, state, self.stopping)
        limit = (
            search.iterations_left if search.iterations_left < math.inf else self.iteration_limit()
        )
        while True:
            most = min(search.unwatched_iterations, limit - state.iteration)
            ahead = state if leap is None else leap(state, most)
            if (
                ahead.iteration == state.iteration
            ):  # The interpreted step finds and names the cause.
                ahead = engine.advance(problem, state)
            search.count(ahead.iteration - state.iteration - 1)
            state = checked_state(problem, engine.step, ahead)
            yield state
