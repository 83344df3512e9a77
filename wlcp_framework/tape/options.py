"""A modelling system's options, which come as text and may have PATH's names."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from wlcp_framework.solving.entry import RunOptions
from wlcp_framework.tape.model import listed
from wlcp_framework.values.parameters import Interval

SYNONYMS = {
    "convergence_tolerance": "tol",
    "major_iteration_limit": "max_iter",
    "timelimit": "time_limit",
}
_SECONDS = Interval(0, ends="[]")


class Settings:
    """The `options` for `solve`. The clock starts now, so one limit covers the translation too."""

    def __init__(self, named: Iterable[tuple[str, Any]], log: Callable[[str], None] | None) -> None:
        self.began = time.perf_counter()
        self.log = log
        given = {SYNONYMS.get(name, name): _parsed(v) for name, v in named if v is not None}
        known = RunOptions.__annotations__
        self.options = {name: value for name, value in given.items() if name in known}
        unknown = listed(name for name in given if name not in known)
        self.complaint = unknown and f"wlcp has no use for {unknown}; it takes {listed(known)}"
        seconds = _SECONDS.check("time_limit", self.options.pop("time_limit", math.inf))
        self.deadline = self.began + seconds

    def remaining(self, spent: int) -> dict[str, Any]:
        """The options for a solve that begins now, after so many iterations."""
        options = self.options | {"time_limit": max(self.deadline - time.perf_counter(), 0.0)}
        if spent and "max_iter" in options:
            options["max_iter"] -= spent
        return options


def _parsed(setting: Any) -> Any:
    """An executable takes its numbers as text, or a count as 1e4."""
    if isinstance(setting, str | float):
        with suppress(ValueError):
            return int(number) if (number := float(setting)).is_integer() else number
    return setting
