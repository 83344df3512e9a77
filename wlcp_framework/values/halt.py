"""How a run is ended from deep inside it: by a breakdown, or by work that there is no time for."""

import time
from contextvars import ContextVar

from wlcp_framework.values.result import ADVICE, Status

# Estimates are rough, so work is refused only if it would take this many times the time left.
_OVERRUN_FACTOR = 2.0
# Work that is shorter than this is never refused while any time is left.
_GRACE_SECONDS = 0.5
# Floating-point operations a second, at the best that dense and sparse elimination reach on a core.
DENSE_PACE = 6e10
SPARSE_PACE = 1e10

DEADLINE: ContextVar[float] = ContextVar("deadline", default=float("inf"))
"""When the present run must end, by `time.perf_counter`."""


class Halt(Exception):
    """Ends a method or a run with a status. It never reaches the user."""

    def __init__(self, status: Status, cause: str = "", advice: str | None = None) -> None:
        super().__init__(cause)
        self.status = status
        self.message = f"{cause} {ADVICE[status] if advice is None else advice}".strip()


def require_time(seconds: float = 0.0) -> None:
    """Halt if the time is up, or if work of this length would far outlast it."""
    left = DEADLINE.get() - time.perf_counter()
    if left <= 0:
        raise Halt(Status.TIME_LIMIT)
    if seconds > _OVERRUN_FACTOR * left + _GRACE_SECONDS:
        cause = f"The next step would take about {seconds:.2g} s."
        raise Halt(Status.TIME_LIMIT, cause, "Raise time_limit.")
