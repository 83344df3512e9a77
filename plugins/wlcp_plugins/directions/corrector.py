"""The default engine's direction."""

import attrs

from wlcp_framework import Direction, DirectionSolver, KernelFunction, NewtonSystem, State


@attrs.frozen
class PredictorCorrectorDirection(DirectionSolver):
    """System 6 with Mehrotra's second-order term, scaled to what the predictor achieves."""

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        point, predictor = state.point, newton.predictor
        alpha = min(1.0, point.longest_step(predictor))
        centering = kernel.centering(point.products, state.path.target(t))
        return newton.solve(centering - (alpha * predictor.dx) * (alpha * predictor.ds))
