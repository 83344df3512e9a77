"""Hooks into a run."""

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.result import Result
from wlcp_framework.values.state import State


class Observer:
    """Watches a run. Override any of the three hooks."""

    def on_start(self, problem: Problem, state: State) -> None:
        """Called once, before the first iteration."""

    def on_iteration(self, state: State) -> bool | None:
        """Called after each iteration. Return True to stop the run."""
        return None

    def on_finish(self, result: Result) -> None:
        """Called once, however the run ended, unless it raised."""
