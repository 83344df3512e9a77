"""What a model adds around its engine: its own polish, and its message for a stall."""

from collections.abc import Callable, Iterator

import attrs

from wlcp_framework.engine.registry import default_engine
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.combinators.watched import Watched, attempt_of
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import ADVICE, Certificate, Status
from wlcp_framework.values.state import State

# Iterates are worth an extra check once one has an error below this.
_MOST_REFINED_ERROR = 1e-2
# An attempt has this many iterations to bring its gap or its error down to this share.
_PATIENCE = 25
_REQUIRED_FALL = 0.8


def patient_attempt(engine: Method | None) -> Method:
    """One run of an engine on a problem that has no fallbacks."""
    return (
        Watched(default_engine(), _PATIENCE, _REQUIRED_FALL)
        if engine is None
        else attempt_of(engine)
    )


@attrs.frozen
class Refined(Wrapper):
    """Offers what `refine` makes of the hint and of each iterate near a solution."""

    refine: Callable[[Point], Point | None] | None = None

    def steps(self, search: Search) -> Iterator[Step]:
        if (hint := search.hint) is not None:
            self._offer_refined(hint, search)
            search.offer(hint)
        if search.finished:
            return
        for step in search.run(self.method):
            if search.error <= _MOST_REFINED_ERROR and not isinstance(step, Certificate):
                self._offer_refined(step.point if isinstance(step, State) else step, search)
            yield step

    def _offer_refined(self, point: Point, search: Search) -> None:
        if self.refine is not None and (refined := self.refine(point)) is not None:
            search.enter("polish")
            search.offer(refined)


@attrs.frozen
class GiveUp(Method):
    """Ends a chain as stalled, with a message in the problem's own terms."""

    stage = ""

    message: str = ADVICE[Status.STALLED]

    def steps(self, search: Search) -> Iterator[Step]:
        search.give_up(self.message)
        yield from ()
