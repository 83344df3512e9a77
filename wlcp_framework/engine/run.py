"""The limits and the observers, which all the methods and subproblems of one run share."""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from wlcp_framework.engine.blame import name_of
from wlcp_framework.engine.observers import iterations_until_needed
from wlcp_framework.interfaces.method import Method
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.values.errors import InputTypeError, PluginError
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.ledger import Ledger
from wlcp_framework.values.parameters import Interval, as_count
from wlcp_framework.values.result import Status

NOBODY: tuple[Observer, ...] = ()
_HOOKS = ("on_start", "on_iteration", "on_finish")
_SECONDS = Interval(0, ends="[]")


class Run:
    """One call of `solve`: counts iterations, keeps the time and tells the observers."""

    default: Method
    """The method for a subproblem for which none is named."""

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
        self.observers = () if observers is NOBODY else _as_observers(observers)
        self.compiled = compiled
        self.ledger = Ledger()
        self.iterations = 0
        self.stages: dict[str, None] = {}
        self.interruption: Halt | None = None
        """What has ended the whole run, in whichever subproblem that happened."""

    def uncounted(self) -> "Run":
        """A run with the same deadline, whose iterations nobody counts or sees."""
        inner = Run(None, None, (), self.compiled)
        inner.deadline = self.deadline
        inner.default = self.default
        inner.ledger = self.ledger
        return inner

    @property
    def unwatched_iterations(self) -> float:
        """How many iterations may pass before the limit or an observer needs to see one."""
        if not self.observers:
            return self.max_iter - self.iterations
        waits = (iterations_until_needed(observer, self.iterations) for observer in self.observers)
        return min((self.max_iter - self.iterations, *waits))

    def limit_reached(self) -> Halt | None:
        """Why no further iteration is allowed, if none is."""
        if self.interruption is not None:
            return self.interruption
        if self.iterations >= self.max_iter:
            return Halt(Status.ITERATION_LIMIT)
        return Halt(Status.TIME_LIMIT) if time.perf_counter() >= self.deadline else None

    def is_over(self, ending: Halt) -> bool:
        """Whether an ending holds for the whole run, and not only for one method."""
        if ending.status is Status.ITERATION_LIMIT:
            return self.iterations >= self.max_iter
        return ending.status in (Status.TIME_LIMIT, Status.STOPPED)

    def tell(self, hook: str, *arguments: Any) -> list[Observer]:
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
