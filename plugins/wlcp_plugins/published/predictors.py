"""Predictor–corrector methods with two neighbourhoods: along a line, and along an ellipse."""

import math
from collections.abc import Callable, Iterator

import attrs

from wlcp_framework import Factorization, Interval, Method, NewtonSystem, Point, Search, State
from wlcp_plugins.published.path import centering, first_state, next_state, to_the_edge


@attrs.frozen
class MizunoToddYe(Method):
    """A predictor to the edge of the neighbourhood α, then a full corrector. After Potra (2012).

    On a monotone problem the corrector ends within α²/(√8·(1 − α)), which is 0.18 for α = ½.
    """

    on_eigenvalues = True

    alpha: float = attrs.field(default=0.5, validator=Interval(0, 1))

    def predictor(self, state: State, newton: Factorization) -> Callable[[float], Point]:
        """The point that is predicted for (1 − θ)t, as a function of θ."""
        direction = newton.solve(state.residual, state.path.w - state.point.products)
        return lambda theta: state.point.moved(direction, theta)

    def steps(self, search: Search) -> Iterator[State]:
        problem = search.problem
        state = first_state(self, search)
        while not search.finished:
            curve = self.predictor(state, problem.factorize(state.point))
            theta = to_the_edge(state, curve, self.alpha)
            point = curve(theta)
            t = (1.0 - theta) * state.t
            if not theta:
                return
            corrected = point.moved(centering(problem, state.path, point, t), 1.0)
            if not corrected.is_interior:  # Near a solution, rounding alone can cause this.
                yield next_state(problem, state, point, t, theta)
                return
            state = next_state(problem, state, corrected, t, theta)
            yield state


@attrs.frozen
class ArcSearch(MizunoToddYe):
    """The predictor follows the ellipse that has the path's first two derivatives. After Yang."""

    def predictor(self, state: State, newton: Factorization) -> Callable[[float], Point]:
        """z + ż·sin a + z̈·(1 − cos a), where θ = sin a, and z̈/2 is the second-order term."""
        first = newton.solve(state.residual, state.path.w - state.point.products)
        half = NewtonSystem(state, newton).corrected(first, 1.0, 0.0 * state.path.w, 0.0)
        return lambda theta: state.point.moved(first, theta).moved(
            half, 2.0 * theta * theta / (1.0 + math.sqrt(1.0 - theta * theta))
        )
