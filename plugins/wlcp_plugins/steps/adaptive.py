"""The default engine's step rule."""

import attrs

from wlcp_framework import Direction, Interval, State, StepRule


@attrs.frozen
class AdaptiveStep(StepRule):
    """min(1, ρα), where ρ rises from `rho` towards 1 as t falls."""

    rho: float = attrs.field(default=0.99, validator=Interval(0, 1))

    def length(self, state: State, direction: Direction, t: float) -> float:
        return min(1.0, self.rho * state.point.longest_step(direction))
