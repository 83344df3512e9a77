"""Ready-made observers: a log, a history and a progress line."""

import logging
import math
import sys
import time
from collections.abc import Mapping
from typing import TextIO

import attrs

from wlcp_framework.engine.registry import load_plugin
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.strategies import KernelFunction
from wlcp_framework.values.parameters import as_count
from wlcp_framework.values.result import Result
from wlcp_framework.values.state import State


def _describe(state: State) -> str:
    return (
        f"iteration {state.iteration}: t={state.t:.3e} |xs-w|={state.distance:.3e} "
        f"residual={state.infeasibility:.3e} step={state.length:.3g}"
    ) + "".join(f" {name}={value:.3g}" for name, value in state.quantities.items())


class LoggingObserver(Observer):
    """Logs the start, every `every`-th iteration and the end, by default to "wlcp_framework".

    Where logging has not been configured, it prints to the standard error.
    """

    def __init__(
        self, logger: logging.Logger | None = None, level: int = logging.INFO, every: int = 1
    ) -> None:
        self.logger = logger or logging.getLogger("wlcp_framework")
        self.level = level
        self.every = as_count("every", every, 1)

    @property
    def is_shown(self) -> bool:
        """Whether its lines go anywhere."""
        return self._is_unconfigured or self.logger.isEnabledFor(self.level)

    @property
    def _is_unconfigured(self) -> bool:
        logger = self.logger
        silenced = logger.disabled or logger.manager.disable >= self.level
        return not (silenced or logger.hasHandlers() or logger.level > self.level)

    def on_start(self, problem: Problem, state: State) -> None:
        self._show(f"{type(problem).__name__} with {state.point.x.size} pairs")

    def on_iteration(self, state: State) -> None:
        if state.iteration % self.every == 0 and self.is_shown:
            self._show(_describe(state))

    def on_finish(self, result: Result) -> None:
        ending = f"{result.status} after {result.iterations} iterations, error {result.error:.2e}"
        self._show(f"{ending}; stages: {', '.join(result.stages)}" if result.stages else ending)

    def _show(self, line: str) -> None:
        if self._is_unconfigured:
            print(line, file=sys.stderr)
        else:
            self.logger.log(self.level, "%s", line)


@attrs.frozen
class HistoryRecord:
    """One iterate's figures."""

    iteration: int
    t: float
    distance: float
    """‖xs − w‖₂."""
    residual: float
    length: float
    proximity: float
    """δ. It is not finite at a point on the boundary, such as an active-set step gives."""
    quantities: Mapping[str, float] = attrs.field(factory=dict, eq=False)
    """What the method reported of its own."""


class HistoryObserver(Observer):
    """Keeps `records` of the latest run: its start, every `every`-th iterate, and its last.

    When they would pass `limit`, every other one is dropped and the spacing doubles, so memory
    stays bounded. The proximity is that of `kernel`, by default the paper's.
    """

    def __init__(
        self, every: int = 1, limit: int = 100_000, kernel: KernelFunction | None = None
    ) -> None:
        self.every = self.spacing = as_count("every", every, 1)
        self.limit = as_count("limit", limit, 2)
        self.kernel = kernel or load_plugin("kernels", "chi-wang-lesaja")
        self.records: list[HistoryRecord] = []
        self._latest: State | None = None

    def on_start(self, problem: Problem, state: State) -> None:
        self.records = []
        self.spacing = self.every
        self.on_iteration(state)

    def on_iteration(self, state: State) -> None:
        self._latest = state
        if state.iteration % self.spacing == 0:
            self._record(state)
            if len(self.records) >= self.limit:
                self.records = self.records[::2]
                self.spacing = 2 * self.spacing

    def on_finish(self, result: Result) -> None:
        if self._latest is not None and self._latest.iteration != self.records[-1].iteration:
            self._record(self._latest)
        self._latest = None

    def _record(self, state: State) -> None:
        proximity = self.kernel.proximity(state.v(state.t))
        self.records.append(
            HistoryRecord(
                state.iteration, state.t, state.distance, state.infeasibility, state.length,
                proximity, state.quantities,
            )
        )  # fmt: skip


class ProgressObserver(Observer):
    """Rewrites one line on a terminal every `interval` seconds. It is silent in a pipe."""

    def __init__(self, stream: TextIO | None = None, interval: float = 0.5) -> None:
        self.stream = stream
        self.interval = interval
        self._due = 0.0
        self._width = 0

    def on_start(self, problem: Problem, state: State) -> None:
        self._due = time.monotonic() + self.interval
        self._width = 0

    def on_iteration(self, state: State) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self.interval
            self._show(_describe(state))

    def on_finish(self, result: Result) -> None:
        if self._width:
            self._show("")

    def _show(self, line: str) -> None:
        stream = self.stream or sys.stderr
        if stream.isatty():
            stream.write(f"\r{line:<{self._width}}\r")
            stream.flush()
            self._width = len(line)


def iterations_until_needed(observer: Observer, iteration: int) -> float:
    """How far a compiled run may go from this iteration before the observer must be called.

    Only the hooks above are known to ignore some iterations. Any other sees every one.
    """
    hook = getattr(observer, "on_iteration", None)
    function = getattr(hook, "__func__", None)
    if hook is None or function is Observer.on_iteration:
        return math.inf
    if isinstance(observer, ProgressObserver) and function is ProgressObserver.on_iteration:
        return math.inf if observer.interval > 0 else 1
    if isinstance(observer, LoggingObserver) and function is LoggingObserver.on_iteration:
        return observer.every - iteration % observer.every if observer.is_shown else math.inf
    if isinstance(observer, HistoryObserver) and function is HistoryObserver.on_iteration:
        return observer.spacing - iteration % observer.spacing
    return 1
