"""The two step rules of Darvay and Máthé's paper."""

import attrs

from wlcp_framework import Direction, Interval, State, StepRule


@attrs.frozen
class FullStep(StepRule):
    """The whole Newton step, as in Algorithm 1. It can leave the interior."""

    def length(self, state: State, direction: Direction, t: float) -> float:
        return 1.0


@attrs.frozen
class DampedStep(StepRule):
    """ρ·min(1, α), where α is the step to the boundary, as in Algorithm 2."""

    rho: float = attrs.field(default=0.9, validator=Interval(0, 1))

    def length(self, state: State, direction: Direction, t: float) -> float:
        return self.rho * min(1.0, state.point.longest_step(direction))
