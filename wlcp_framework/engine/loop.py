"""The one loop that every method runs in."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from wlcp_framework.engine.guards import (
    Halt,
    blame,
    check_kernel_shapes,
    check_state,
    checked_direction,
    checked_number,
)
from wlcp_framework.engine.stopping import CheckedError, DistanceToWeights
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.strategies import (
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    StepRule,
)
from wlcp_framework.values.errors import InputTypeError, PluginError, TooLargeError
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Status
from wlcp_framework.values.state import State, WeightedPath

Leap = Callable[[State], State]
"""Takes a state any number of sound iterations further; the compiled loop is one."""


def _is_a(kind: type) -> Any:
    """A validator that refuses all but instances, such as a strategy's name or its class."""

    def check(engine: object, field: "attrs.Attribute[Any]", value: object) -> None:
        if not isinstance(value, kind):
            is_class = isinstance(value, type) and issubclass(value, kind)
            hint = ": call the class to make one" if is_class else ""
            raise InputTypeError(
                f"{field.name} must be an instance of {kind.__name__}, not {value!r:.80}{hint}"
            )

    return check


@attrs.frozen
class IterationEngine:
    """A method: four strategies, and the rules by which it starts and stops.

    Run it with `solve(problem, engine=...)`.
    """

    kernel: KernelFunction = attrs.field(validator=_is_a(KernelFunction))
    direction: DirectionSolver = attrs.field(validator=_is_a(DirectionSolver))
    step: StepRule = attrs.field(validator=_is_a(StepRule))
    update: ParameterUpdate = attrs.field(validator=_is_a(ParameterUpdate))
    stopping: CheckedError | DistanceToWeights = attrs.field(factory=CheckedError, kw_only=True)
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


def first_state(problem: Problem, point: Point) -> State:
    """The state at t = 1, whose path runs from this point to the problem's weights."""
    return State(WeightedPath(problem.weights, point.products), point, problem.residual(point))


def iterates(
    engine: IterationEngine, problem: Problem, state: State, leap: Leap | None = None
) -> Iterator[State]:
    """The iterates after `state`, without end. A breakdown raises Halt."""
    try:
        check_kernel_shapes(engine.kernel, state.point.x.size)
        while True:
            ahead = state if leap is None else leap(state)
            # Where a leap makes no headway, the interpreted step finds and names the cause.
            state = ahead if ahead.iteration > state.iteration else engine.advance(problem, state)
            check_state(problem, engine.step, state)
            yield state
    except np.linalg.LinAlgError as error:
        raise Halt(Status.NUMERICAL_FAILURE, f"The Newton system failed: {error}.") from error
    except (Halt, PluginError, TooLargeError, MemoryError):
        raise
    except Exception as error:
        raise blame(error, engine) from error
