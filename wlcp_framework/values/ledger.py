"""What a problem may note during one call of `solve`. Each thread's call has its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Ledger:
    """Counts for `Result.evaluations`, and values that need not be computed twice in one run."""

    def __init__(self) -> None:
        self.evaluations: dict[str, int] = {}
        self.memory: dict[Any, Any] = {}

    def count(self, name: str, calls: int = 1) -> None:
        """Note calls of one of the user's functions."""
        self.evaluations[name] = self.evaluations.get(name, 0) + calls


LEDGER: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


def ledger() -> Ledger:
    """The present run's ledger. Outside a run nothing is kept."""
    return LEDGER.get() or Ledger()


@contextmanager
def own_ledger() -> Iterator[None]:
    """Keep values for the length of some work outside a run."""
    token = LEDGER.set(Ledger())
    try:
        yield
    finally:
        LEDGER.reset(token)
