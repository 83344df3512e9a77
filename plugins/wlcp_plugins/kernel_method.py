"""The classic large-update kernel method: its rule for t, and its composition."""

import attrs

from wlcp_framework import (
    DistanceToWeights,
    Interval,
    IterationEngine,
    KernelFunction,
    NewtonSystem,
    ParameterUpdate,
    State,
)
from wlcp_plugins.directions import ResidualCorrectedDirection
from wlcp_plugins.kernels import LogarithmicKernel
from wlcp_plugins.steps import BarrierSearchStep
from wlcp_plugins.steps.barrier import is_kernel
from wlcp_plugins.theory import paper_start
from wlcp_plugins.updates import ThetaUpdate

# With w > 0, a point near the solution is near the path for every small t, so cuts need an end.
_MOST_CUTS = 50


@attrs.frozen
class ThresholdUpdate(ParameterUpdate):
    """t ← (1 − θ)t for as long as Ψ ≤ τ. Otherwise t waits for the steps to bring Ψ down."""

    theta: float = attrs.field(default=0.5, validator=Interval(0, 1))
    tau: float = attrs.field(default=1.0, validator=Interval(0))
    kernel: KernelFunction = attrs.field(factory=LogarithmicKernel, validator=is_kernel)

    def next_t(self, state: State, newton: NewtonSystem) -> float:
        t = state.t
        for _ in range(_MOST_CUTS):
            if not self.kernel.barrier(state.v(t)) <= self.tau:
                break
            t *= 1.0 - self.theta
        return t

    def iteration_limit(self) -> int:
        return super().iteration_limit() + ThetaUpdate(self.theta).iteration_limit()


def large_update(
    theta: float = 0.5, *, tau: float = 1.0, kernel: KernelFunction | None = None
) -> IterationEngine:
    """The large-update kernel method: cut t by θ, then search along Ψ until Ψ ≤ τ."""
    kernel = LogarithmicKernel() if kernel is None else kernel
    return IterationEngine(
        kernel,
        ResidualCorrectedDirection(),
        BarrierSearchStep(kernel),
        ThresholdUpdate(theta, tau, kernel),
        stopping=DistanceToWeights(),
        start=paper_start,
    )
