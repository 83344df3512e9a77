"""An observer."""

from wlcp_framework import Observer, Problem, State


class ShortStepCounter(Observer):
    """Counts the steps below `length` in the latest run, and stops it after `most` of them."""

    def __init__(self, length: float = 0.1, most: int = 100) -> None:
        self.length = length
        self.most = most
        self.count = 0

    def on_start(self, problem: Problem, state: State) -> None:
        self.count = 0

    def on_iteration(self, state: State) -> bool:
        self.count += state.length < self.length
        return self.count >= self.most
