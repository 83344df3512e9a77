"""The check for observers."""

import numpy as np

from wlcp_framework.engine.registry import load_plugin
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.solving.entry import solve
from wlcp_framework.testing.conformance.verdicts import checking, require
from wlcp_framework.testing.families import known_problem
from wlcp_framework.values.errors import PluginError
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State

_HOOKS = ("on_start", "on_iteration", "on_finish")
# A family, a size and an iteration limit: runs that converge, are cut short, and never iterate.
_RUNS = (("monotone", 4, None), ("degenerate", 6, None), ("csizmadia", 5, 2), ("monotone", 3, 0))


class _Replies(Observer):
    """Passes the hooks on to an observer, and keeps what it answers."""

    def __init__(self, observer: Observer) -> None:
        self.observer = observer
        self.replies: list[bool | None] = []

    def on_start(self, problem: Problem, state: State) -> None:
        self.observer.on_start(problem, state)

    def on_iteration(self, state: State) -> bool | None:
        self.replies.append(self.observer.on_iteration(state))
        return self.replies[-1]

    def on_finish(self, result: Result) -> None:
        self.observer.on_finish(result)


def check_observer(observer: Observer) -> None:
    """Run the observer through several solves, which it may stop but must not change."""
    engine = load_plugin("presets", "modified", theta=0.5)
    with checking(observer, Observer):
        require(
            any(getattr(getattr(observer, hook), "__func__", None) is not getattr(Observer, hook)
                for hook in _HOOKS),
            f"it overrides none of {', '.join(_HOOKS)}; check their spelling",
        )  # fmt: skip
        for family, n, max_iter in _RUNS:
            problem = known_problem(family, n).problem
            relay = _Replies(observer)
            plain = solve(problem, engine=engine, max_iter=max_iter)
            try:
                watched = solve(problem, engine=engine, max_iter=max_iter, observers=[relay])
            except PluginError as error:  # It names the relay, so report what lies behind it.
                raise error.__cause__ or error from None
            for reply in relay.replies:
                require(
                    reply is None or isinstance(reply, bool | np.bool_),
                    f"on_iteration returned {reply!r:.60}; only True stops a run, "
                    "and None or False lets it go on",
                )
            require(watched.status is Status.STOPPED or watched == plain, "it changed the result")
