"""The options that a model passes on to `solve`."""

from collections.abc import Iterable
from typing import TypedDict

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.observer import Observer


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `solve` but `start`, for which a model also takes its own answer."""

    engine: IterationEngine | None
    tol: float | None
    max_iter: int | None
    time_limit: float | None
    observers: Iterable[Observer]
    compiled: bool
