"""Hold strategies to their contracts, and name the one that breaks its own."""

import inspect
import math
import numbers
import re
import traceback
from types import CodeType

import numpy as np

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.strategies import (
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    StepRule,
)
from wlcp_framework.values.errors import PluginError
from wlcp_framework.values.point import Direction
from wlcp_framework.values.result import ADVICE, Status
from wlcp_framework.values.state import State

PARTS = (Problem, KernelFunction, DirectionSolver, StepRule, ParameterUpdate)
_NUMBERS = (float, numbers.Real)  # The first is only quicker to test.
_ARRAY_AS_NUMBER = re.compile("converted to Python scalars|truth value of an array")


class Halt(Exception):
    """Ends a run with a status. It never reaches the user."""

    def __init__(self, status: Status, cause: str = "", advice: str | None = None) -> None:
        super().__init__(cause)
        self.status = status
        self.message = f"{cause} {ADVICE[status] if advice is None else advice}".strip()


def name_of(part: object) -> str:
    """The name by which messages refer to a strategy, a problem or an observer."""
    return type(part).__name__


def blame(error: Exception, otherwise: object) -> PluginError:
    """An error that names the innermost strategy or problem in the traceback."""
    culprit = otherwise
    for frame, _ in traceback.walk_tb(error.__traceback__):
        arguments = inspect.getargvalues(frame)
        values = [arguments.locals.get(name) for name in arguments.args]
        first = (*values, *arguments.locals.get(arguments.varargs or "", ()), None)[0]
        if isinstance(first, PARTS) and _is_method_of(first, frame.f_code):
            culprit = first
    message = f"{name_of(culprit)} raised {type(error).__name__}: {error}"
    if isinstance(culprit, KernelFunction) and _ARRAY_AS_NUMBER.search(str(error)):
        message += " (v is an array: use NumPy's functions and np.where, not math and if)"
    return PluginError(message)


def _is_method_of(part: object, code: CodeType) -> bool:
    members = (member for kind in type(part).__mro__ for member in vars(kind).values())
    functions = (getattr(member, "fget", member) for member in members)
    return any(getattr(function, "__code__", None) is code for function in functions)


def checked_number(strategy: object, value: float) -> float:
    """A t or a step length: one finite number that is not negative."""
    if not isinstance(value, _NUMBERS):
        raise PluginError(f"{name_of(strategy)} returned {value!r:.60}, not one number")
    if not 0 <= value < math.inf:
        raise Halt(Status.NUMERICAL_FAILURE, f"{name_of(strategy)} returned {value}.")
    return float(value)


def checked_direction(
    solver: DirectionSolver, kernel: KernelFunction, state: State, t: float, direction: Direction
) -> Direction:
    """A direction with the point's shapes and finite entries."""
    point = state.point
    if not isinstance(direction, Direction):
        raise PluginError(f"{name_of(solver)} returned {name_of(direction)}, not a Direction")
    if not direction.fits(point):
        shapes = direction.dx.shape, direction.ds.shape, direction.dy.shape
        expected = point.x.shape, point.s.shape, point.y.shape
        raise PluginError(f"{name_of(solver)} returned shapes {shapes}, not {expected}")
    if not direction.is_finite:
        sound = np.isfinite(kernel.centering(point.products, state.path.target(t))).all()
        culprit = name_of(solver if sound else kernel)
        raise Halt(Status.NUMERICAL_FAILURE, f"{culprit} gave a direction that is not finite.")
    return direction


def check_kernel_shapes(kernel: KernelFunction, size: int) -> None:
    """Refuse a kernel whose output NumPy would silently broadcast."""
    ones = np.ones(min(size, 3))
    for output in (kernel.derivative(ones), kernel.centering(ones, ones)):
        if np.shape(output) != ones.shape:
            raise PluginError(
                f"{name_of(kernel)} returned shape {np.shape(output)} for shape {ones.shape}"
            )


def check_state(problem: Problem, step: StepRule, state: State) -> None:
    """Halt unless the iterate is finite and interior."""
    if not state.point.is_interior:
        raise Halt(
            Status.LEFT_INTERIOR,
            f"{name_of(step)} chose length {state.length:.3g} at iteration {state.iteration}.",
        )
    if not math.isfinite(state.residual.sum()):
        raise Halt(Status.NUMERICAL_FAILURE, f"The residual of {name_of(problem)} is not finite.")
