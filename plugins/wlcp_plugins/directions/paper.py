"""The two directions of Darvay and Máthé's paper."""

import attrs

from wlcp_framework import Direction, DirectionSolver, KernelFunction, NewtonSystem, State


@attrs.frozen
class FeasibleDirection(DirectionSolver):
    """System 5: −MΔx + Δs = 0. It leaves the residual as it is, so it needs a feasible start."""

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        return newton.solve(kernel.centering(state.point.products, state.path.target(t)), 0.0)


@attrs.frozen
class ResidualCorrectedDirection(DirectionSolver):
    """System 6: −MΔx + Δs = −r_q, so that a full step reaches s = Mx + q."""

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        return newton.solve(kernel.centering(state.point.products, state.path.target(t)), 1.0)
