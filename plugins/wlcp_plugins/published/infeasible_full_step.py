"""The infeasible full-Newton-step method, after Roos, and Chi and Wang."""

import math
from collections.abc import Iterator

import attrs

from wlcp_framework import Interval, Method, Point, Search, State, Vector
from wlcp_plugins.published.path import centering, distance, first_state, next_state

# On a monotone problem a full centring step takes δ to δ²/(√8·(1 − δ)) at most. From this δ that is
# quadratic convergence, and six steps reach rounding.
_QUADRATIC = 0.5
_MOST_CENTERINGS = 6
_LEAST_THETA = 1e-12


@attrs.frozen
class InfeasibleFullStep(Method):
    """A full feasibility step that cuts t and the residual by θ, then full centring steps to δ ≤ τ.

    θ is halved, for that iteration, until the feasibility step ends within δ ≤ ½.
    """

    on_eigenvalues = True

    theta: float = attrs.field(default=0.5, validator=Interval(0, 1))
    tau: float = attrs.field(default=0.125, validator=Interval(0, _QUADRATIC, "(]"))

    def steps(self, search: Search) -> Iterator[State]:
        problem = search.problem
        state = first_state(self, search)
        while not search.finished:
            newton = problem.factorize(state.point)
            theta = self.theta
            while True:
                target = state.path.target(t := (1.0 - theta) * state.t)
                step = newton.solve(theta * state.residual, target - state.point.products)
                if _delta(point := state.point.moved(step, 1.0), target) <= _QUADRATIC:
                    break
                if (theta := theta / 2.0) < _LEAST_THETA:
                    return
            centerings = 0
            while not (delta := _delta(point, target)) <= self.tau:
                if centerings == _MOST_CENTERINGS or not delta < math.inf:
                    return
                point = point.moved(centering(problem, state.path, point, t), 1.0)
                centerings += 1
            search.report(theta=theta, centerings=centerings)
            state = next_state(problem, state, point, t, 1.0)
            yield state


def _delta(point: Point, target: Vector) -> float:
    """δ = ‖xs − w(t)‖ / min w(t)."""
    return float(distance(point, target) / target.min()) if point.is_interior else math.inf
