"""The default engine's step rule."""

import attrs

from wlcp_framework import Direction, Interval, State, StepRule


@attrs.frozen
class AdaptiveStep(StepRule):
    """min(1, ρα), with ρ from `cautious` where α is near 0 up to `bold` where α ≥ 1.

    A short step means that the iterate is poorly centred, and should keep off the boundary.
    """

    cautious: float = attrs.field(default=0.9, validator=Interval(0, 1))
    bold: float = attrs.field(default=0.999, validator=Interval(0, 1))

    def length(self, state: State, direction: Direction, t: float) -> float:
        alpha = state.point.longest_step(direction)
        rho = self.cautious + (self.bold - self.cautious) * min(1.0, alpha)
        return min(1.0, rho * alpha)
