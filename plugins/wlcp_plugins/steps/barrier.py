"""A line search along the barrier Ψ."""

import attrs
import numpy as np

from wlcp_framework import (
    Direction,
    InputTypeError,
    Interval,
    KernelFunction,
    Point,
    State,
    StepRule,
    Vector,
)
from wlcp_plugins.kernels import LogarithmicKernel
from wlcp_plugins.theory import is_feasible

# From a bracket [α, 2α], this many bisections place the minimum to a thousandth.
_BISECTIONS = 10
# To remove more of a residual, a step may pass the minimum while Ψ stays below this.
_NEAR_PATH = 1.0
_BACKTRACK = 0.7


def is_kernel(instance: object, attribute: object, value: object) -> None:
    """The validator of a strategy's own kernel."""
    if not isinstance(value, KernelFunction):
        raise InputTypeError(f"kernel must be an instance of KernelFunction, not {value!r:.60}")


@attrs.frozen
class BarrierSearchStep(StepRule):
    """The length up to min(1, ρα) that minimises the barrier Ψ of `kernel`.

    Ψ does not see the residual, so from an infeasible point the step is longer where that keeps
    Ψ below 1. Where Ψ does not fall along the direction, the step is min(1, ρα).
    """

    kernel: KernelFunction = attrs.field(factory=LogarithmicKernel, validator=is_kernel)
    rho: float = attrs.field(default=0.99, validator=Interval(0, 1))

    def length(self, state: State, direction: Direction, t: float) -> float:
        point = state.point
        target = state.path.target(t)
        line = _Line(self.kernel, point, direction, target)
        longest = min(1.0, self.rho * point.longest_step(direction))
        if line.falls(longest) or not line.falls(0.0):
            return longest
        best = line.turning_point(longest)
        if is_feasible(point, state.residual):
            return best
        while longest > best and not line.barrier(longest) <= _NEAR_PATH:
            longest *= _BACKTRACK
        return max(longest, best)


@attrs.frozen(eq=False)
class _Line:
    """Ψ as a function of the step's length."""

    kernel: KernelFunction
    point: Point
    direction: Direction
    target: Vector

    def barrier(self, length: float) -> float:
        ahead = self.point.moved(self.direction, length)
        return self.kernel.barrier(np.sqrt(ahead.products / self.target))

    def falls(self, length: float) -> bool:
        # The slope is used because near the path the values of Ψ are lost in rounding.
        ahead = self.point.moved(self.direction, length)
        v = np.sqrt(ahead.products / self.target)
        growth = ahead.growth(self.direction)
        return bool((self.kernel.derivative(v) * v * growth).sum() < 0)

    def turning_point(self, high: float) -> float:
        """Where Ψ, which falls at 0 and not at `high`, stops falling."""
        # Halving comes first because a steep kernel can put the minimum many decades below `high`.
        low = high / 2
        while not self.falls(low):
            low, high = low / 2, low
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.falls(middle) else (low, middle)
        return (low + high) / 2
