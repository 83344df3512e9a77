"""The long-step method that learns κ, after Illés, Nagy and Terlaky."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework import Direction, Interval, Method, Point, Search, State, Vector
from wlcp_plugins.published.path import first_state, next_state, require_orthant

_TO_BOUNDARY = 0.9
_HALVINGS = 50
# This share of Δx′Δs may be the linear solver's error, and proves nothing.
_DOUBT = 1e-8


@attrs.frozen
class AdaptiveKappa(Method):
    """Cuts t by θ whenever δ ≤ τ, and takes damped Newton steps. It reports `kappa`.

    κ starts at 0. Where a full step fails, κ rises to the least that its direction allows.
    """

    theta: float = attrs.field(default=0.8, validator=Interval(0, 1))
    tau: float = attrs.field(default=2.0, validator=Interval(0))

    def steps(self, search: Search) -> Iterator[State]:
        problem = search.problem
        require_orthant(self, search, "its κ compares the products entry by entry")
        state = first_state(self, search)
        kappa = 0.0
        path = state.path
        first_residual = state.residual
        while not search.finished:
            point = state.point
            t = state.t
            if _delta(point, path.target(t)) <= self.tau:
                t *= 1.0 - self.theta
            newton = problem.factorize(point)
            target = path.target(t)
            step = newton.solve(state.residual - t * first_residual, target - point.products)
            length = min(1.0, _TO_BOUNDARY * point.longest_step(step))
            bound = max(self.tau, _delta(point, target))
            for _ in range(_HALVINGS):
                if _delta(point.moved(step, length), target) <= bound:
                    break
                length /= 2.0
            else:
                return
            if length < 1.0:  # Only a direction that leaves the residual alone has Δs = MΔx.
                witness = newton.solve(0.0 * state.residual, target - point.products)
                kappa = max(kappa, _least_kappa(witness))
            search.report(kappa=kappa)
            state = next_state(problem, state, point.moved(step, length), t, length)
            yield state


def _delta(point: Point, target: Vector) -> float:
    """δ = ‖v − 1/v‖."""
    v = np.sqrt(point.products / target)
    return float(np.linalg.norm(v - 1.0 / v))


def _least_kappa(direction: Direction) -> float:
    """The least κ with (1 + 4κ)·Σ⁺ΔxΔs + Σ⁻ΔxΔs ≥ 0. If it is infinite, M is not sufficient."""
    products = direction.dx * direction.ds
    deficit = -products.sum() - _DOUBT * np.linalg.norm(direction.dx) * np.linalg.norm(direction.ds)
    gain = products.clip(min=0.0).sum()
    return 0.0 if not deficit > 0 else float(deficit / (4.0 * gain)) if gain else math.inf
