"""The limits, the observers and the record that all stages of one run share."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from wlcp_framework.engine.guards import Halt, name_of
from wlcp_framework.engine.observers import iterations_until_needed
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputTypeError, PluginError
from wlcp_framework.values.parameters import Interval, as_count
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State

_HOOKS = ("on_start", "on_iteration", "on_finish")
_SECONDS = Interval(0, ends="[]")


class Run:
    """One call of `solve`: counts iterations, keeps the time and tells the observers."""

    def __init__(
        self,
        max_iter: int | None,
        time_limit: float | None,
        observers: Iterable[Observer],
        compiled: bool = False,
    ) -> None:
        self.began = time.perf_counter()
        self.max_iter = math.inf if max_iter is None else as_count("max_iter", max_iter)
        seconds = math.inf if time_limit is None else _SECONDS.check("time_limit", time_limit)
        self.deadline = self.began + seconds
        self.observers = _as_observers(observers)
        self.compiled = compiled
        self.problem: Problem | None = None
        """The user's own, of which the stages may make others."""
        self.iterations = 0
        self.stages: list[str] = []

    def enter(self, stage: str) -> None:
        """Record that a stage ran."""
        if stage not in self.stages:
            self.stages.append(stage)

    @property
    def seconds_left(self) -> float:
        """The time until the limit, which may be infinite."""
        return self.deadline - time.perf_counter()

    @property
    def unwatched_iterations(self) -> float:
        """How many iterations may pass before the limit or an observer needs to see one."""
        waits = (iterations_until_needed(observer, self.iterations) for observer in self.observers)
        return min((self.max_iter - self.iterations, *waits))

    def check_time(self) -> None:
        """Halt if the time is up."""
        if self.seconds_left <= 0:
            raise Halt(Status.TIME_LIMIT)

    def check_limits(self) -> None:
        """Halt unless another iteration is allowed."""
        if self.iterations >= self.max_iter:
            raise Halt(Status.ITERATION_LIMIT)
        self.check_time()

    def begin(self, problem: Problem, state: Callable[[], State]) -> None:
        """Tell the observers of the start. The state is built only if there are any."""
        self.problem = problem
        if self.observers:
            self._tell("on_start", problem, state())

    def report(self, state: State) -> None:
        """Tell the observers of a finished iteration, and halt if one asks to."""
        if self.observers and (askers := self._tell("on_iteration", state)):
            raise Halt(Status.STOPPED, f"Stopped by {name_of(askers[0])}.")

    def is_over(self, ending: Halt) -> bool:
        """Whether an ending holds for the whole run, and not only for one attempt."""
        if ending.status is Status.ITERATION_LIMIT:
            return self.iterations >= self.max_iter
        return ending.status in (Status.TIME_LIMIT, Status.STOPPED)

    def finish(
        self, answer: Point, error: float, ending: Halt, certificate: Vector | None = None
    ) -> Result:
        """Build the result and show it to the observers."""
        result = Result(
            answer.x,
            answer.s,
            answer.y,
            status=ending.status,
            iterations=self.iterations,
            error=error,
            certificate=certificate,
            time=time.perf_counter() - self.began,
            message=ending.message,
            stages=tuple(self.stages),
        )
        self._tell("on_finish", result)
        return result

    def _tell(self, hook: str, *arguments: Any) -> list[Observer]:
        """Call a hook on every observer that has it, and return those that answered True."""
        askers = []
        for observer in self.observers:
            try:
                reply = getattr(observer, hook)(*arguments) if hasattr(observer, hook) else None
            except Exception as error:
                raise PluginError(
                    f"{name_of(observer)}.{hook} raised {type(error).__name__}: {error}"
                ) from error
            if isinstance(reply, bool | np.bool_) and reply:
                askers.append(observer)
        return askers


def _as_observers(observers: Iterable[Observer]) -> tuple[Observer, ...]:
    if not isinstance(observers, Iterable):
        raise InputTypeError("observers must be a list of Observer objects")
    listed = tuple(observers)
    for index, observer in enumerate(listed):
        if isinstance(observer, type) or not any(hasattr(observer, hook) for hook in _HOOKS):
            raise InputTypeError(f"observers[{index}] is {observer!r}, not an Observer object")
    return listed
