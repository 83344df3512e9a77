"""The direction of the engine that conic programs run first."""

import attrs

from wlcp_framework import Direction, DirectionSolver, KernelFunction, NewtonSystem, State


@attrs.frozen
class MehrotraDirection(DirectionSolver):
    """System 6 less the predictor's whole second-order term ΔxΔs, with no safeguard.

    It takes two solves. On semidefinite cones a further one costs nearly as much as the
    factorisation, so centrality correctors do not pay there.
    """

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        centering = kernel.centering(state.point.products, state.path.target(t))
        return newton.corrected(newton.predictor, 1.0, centering, 1.0)
