"""The largest-step path-following method, after Potra (2012) and McShane."""

from collections.abc import Callable, Iterator

import attrs

from wlcp_framework import Interval, Method, Point, Problem, Search, State
from wlcp_plugins.published.path import first_state, next_state, to_the_edge


@attrs.frozen
class LargestStep(Method):
    """One full Newton step, to the least t at which ‖xs − w(t)‖ ≤ α·t·min x⁰s⁰ still holds."""

    on_eigenvalues = True

    alpha: float = attrs.field(default=0.5, validator=Interval(0, 1))

    def steps(self, search: Search) -> Iterator[State]:
        problem = search.problem
        state = first_state(self, search)
        while not search.finished:
            full_step = _full_steps(problem, state)
            if not (theta := to_the_edge(state, full_step, self.alpha)):
                return
            state = next_state(problem, state, full_step(theta), (1.0 - theta) * state.t, 1.0)
            yield state


def _full_steps(problem: Problem, state: State) -> Callable[[float], Point]:
    """Where the full step towards w((1 − θ)t) ends. It is affine in θ, so two solves give all."""
    point = state.point
    target = state.path.target(state.t)
    newton = problem.factorize(point)
    centered = point.moved(newton.solve(0.0 * state.residual, target - point.products), 1.0)
    tangent = newton.solve(state.residual, state.path.w - target)
    return lambda theta: centered.moved(tangent, theta)
