"""A step rule."""

import attrs
import numpy as np

from wlcp_framework import Direction, Interval, State, StepRule

_TO_BOUNDARY = 0.99
_SHRINK = 0.8
# Even a step that would leave the neighbourhood is shortened only so many times.
_TRIALS = 30


@attrs.frozen
class NeighbourhoodStep(StepRule):
    """The longest step after which xs is at least `gamma` times its target, or no less than now."""

    gamma: float = attrs.field(default=0.1, validator=Interval(0, 1))

    def length(self, state: State, direction: Direction, t: float) -> float:
        point = state.point
        floor = np.minimum(self.gamma * state.path.target(t), point.products)
        length = min(1.0, _TO_BOUNDARY * point.longest_step(direction))
        for _ in range(_TRIALS):
            if (point.moved(direction, length).products >= floor).all():
                break
            length *= _SHRINK
        return length
