"""Notice that the iterates no longer move."""

import attrs

from wlcp_framework.engine.guards import Halt
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Status
from wlcp_framework.values.state import State

# A short step is no stall: a step of 1e-88 can still move an entry tenfold. So a stall is a
# relative change in every entry below this, over so many iterations.
_STILL = 1e-13
STILL_ITERATIONS = 25


@attrs.define
class Landmark:
    """A recent iterate, against which progress is measured."""

    point: Point
    iteration: int

    def check(self, state: State) -> None:
        """When it is time, halt if the iterates have stood still, or else move up to this one."""
        if state.iteration - self.iteration >= STILL_ITERATIONS:
            if stands_still(self.point, state.point):
                raise Halt(Status.STALLED, "The iterates no longer move.")
            self.point, self.iteration = state.point, state.iteration


def stands_still(before: Point, after: Point) -> bool:
    """Whether two points differ by no more than rounding."""
    change = max(largest(after.x / before.x - 1), largest(after.s / before.s - 1))
    return change <= _STILL and largest(after.y - before.y) <= _STILL * largest(before.y)
