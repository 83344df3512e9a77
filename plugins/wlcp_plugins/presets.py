"""Named methods. Each is only a composition of strategies."""

from wlcp_framework import DistanceToWeights, InputError, IterationEngine, KernelFunction
from wlcp_plugins.directions import (
    FeasibleDirection,
    PredictorCorrectorDirection,
    ResidualCorrectedDirection,
)
from wlcp_plugins.kernels import ChiWangLesajaKernel, LogarithmicKernel
from wlcp_plugins.steps import AdaptiveStep, DampedStep, FullStep
from wlcp_plugins.theory import FullStepAssumptions, paper_start
from wlcp_plugins.updates import MehrotraUpdate, ThetaUpdate, ZetaUpdate


def theoretical(
    theta: float = 0.1, *, kernel: KernelFunction | None = None, tau: float = 1.0
) -> IterationEngine:
    """The paper's Algorithm 1: full steps from a strictly feasible start."""
    return IterationEngine(
        ChiWangLesajaKernel() if kernel is None else kernel,
        FeasibleDirection(),
        FullStep(),
        ThetaUpdate(theta),
        stopping=DistanceToWeights(),
        start=paper_start,
        assumptions=FullStepAssumptions(tau),
    )


def modified(
    theta: float | None = None,
    *,
    zeta: float | None = None,
    rho: float = 0.9,
    kernel: KernelFunction | None = None,
) -> IterationEngine:
    """The paper's Algorithm 2: damped steps, with t updated by θ (0.1 by default) or by ζ."""
    if theta is not None and zeta is not None:
        raise InputError("give theta or zeta, not both: each is a rule for updating t")
    by_theta = ThetaUpdate() if theta is None else ThetaUpdate(theta)
    return IterationEngine(
        ChiWangLesajaKernel() if kernel is None else kernel,
        ResidualCorrectedDirection(),
        DampedStep(rho),
        by_theta if zeta is None else ZetaUpdate(zeta),
        stopping=DistanceToWeights(),
        start=paper_start,
    )


def predictor_corrector() -> IterationEngine:
    """The default engine: a Mehrotra-type method on the weighted path, from an infeasible start."""
    return IterationEngine(
        LogarithmicKernel(), PredictorCorrectorDirection(), AdaptiveStep(), MehrotraUpdate()
    )
