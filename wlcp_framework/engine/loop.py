"""The loop of an interior-point method."""

from collections.abc import Callable, Iterator

import attrs

from wlcp_framework.engine.blame import asked, users_own_errors
from wlcp_framework.engine.guards import (
    check_kernel_shapes,
    checked_direction,
    checked_number,
    checked_start,
    checked_state,
)
from wlcp_framework.engine.oscillation import NUDGE, overshoot
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.interfaces.method import Method, Search
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.problem import Problem, first_state
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.interfaces.strategies import (
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    StepRule,
)
from wlcp_framework.values.arrays import reject
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.parameters import instance_of
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Status
from wlcp_framework.values.state import State, WeightedPath


@attrs.frozen
class IterationEngine(Method):
    """An interior-point method: four strategies, and the rules by which it starts and stops.

    Run it alone with `solve(problem, method=...)`, or inside `default_method(engine=...)`.
    """

    stage = "engine"
    needs_interior_start = True
    on_eigenvalues = True

    kernel: KernelFunction = attrs.field(validator=instance_of(KernelFunction))
    direction: DirectionSolver = attrs.field(validator=instance_of(DirectionSolver))
    step: StepRule = attrs.field(validator=instance_of(StepRule))
    update: ParameterUpdate = attrs.field(validator=instance_of(ParameterUpdate))
    stopping: StoppingRule = attrs.field(factory=CheckedError, kw_only=True)
    start: Callable[[Problem], Point] | None = attrs.field(default=None, kw_only=True)
    """Chooses the start where the user gives none. None takes the problem's own."""
    assumptions: Callable[[State], None] | None = attrs.field(default=None, kw_only=True)
    """Raises an error if the first state is not one that the method is meant for."""

    def advance(self, problem: Problem, state: State) -> State:
        """One iteration."""
        newton = NewtonSystem(state, problem.factorize(state.point))
        t = checked_number(self.update, self.update.next_t(state, newton))
        direction = self.direction.direction(state, newton, self.kernel, t)
        direction = checked_direction(self.direction, self.kernel, state, t, direction)
        length = checked_number(self.step, self.step.length(state, direction, t))
        point = state.point.moved(direction, length)
        return State(state.path, point, problem.residual(point), t, length, state.iteration + 1)

    def iteration_limit(self) -> int:
        return self.update.iteration_limit()

    def diagnosis(self, problem: Problem, point: Point) -> str | None:
        """With a kernel that may overshoot, take a trial step towards a target beside the point."""
        if not (overshoot(self.kernel) and point.is_interior):
            return None
        target = (1 - NUDGE) * point.products
        state = State(WeightedPath(target, target), point, 0.0 * problem.residual(point))
        after = self.advance(problem, state).point.products
        return overshoot(self.kernel, (after - target) / (point.products - target))

    def steps(self, search: Search) -> Iterator[State]:
        state = begin(self, search)
        while True:
            state = checked_state(search.problem, self.step, self.advance(search.problem, state))
            yield state


def begin(engine: IterationEngine, search: Search) -> State:
    """The first state, which has been offered. If it settles the search, the engine halts."""
    problem = search.problem
    point = search.hint
    if point is not None:
        rule = "an engine needs a start with x > 0 and s > 0"
        reject("start.x", point.x, ~(point.x > 0), rule)
        reject("start.s", point.s, ~(point.s > 0), rule)
    elif engine.start is None:
        point = checked_start(problem, problem, problem.start())
    else:
        point = checked_start(engine.start, problem, asked(engine.start, engine.start, problem))
    state = first_state(problem, point)
    if engine.assumptions is not None:
        with users_own_errors():
            engine.assumptions(state)
    search.offer(state)
    if search.finished:
        raise Halt(Status.SOLVED)
    search.check_limits()
    check_kernel_shapes(engine.kernel, point.x.size)
    return state
