"""The wide-neighbourhood method, after Ai and Zhang."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework import Interval, Method, Point, Problem, Search, State, Vector, WeightedPath
from wlcp_plugins.published.path import first_state, furthest, next_state


@attrs.frozen
class WideNeighbourhood(Method):
    """The positive part of the centring term gets a full step, and the negative part the longest.

    With u = xs/w(t) and μ = max(its mean, 1), the iterates keep ‖(τμ − u)⁺‖ ≤ βτμ.
    """

    on_eigenvalues = True

    tau: float = attrs.field(default=0.1, validator=Interval(0, 1))
    beta: float = attrs.field(default=0.5, validator=Interval(0, 1))

    def steps(self, search: Search) -> Iterator[State]:
        state = first_state(self, search)
        while not search.finished:
            state = self._advance(search.problem, state)
            if not state.length:
                return
            yield state

    def _advance(self, problem: Problem, state: State) -> State:
        path = state.path
        point = state.point
        t = state.t
        cut = 1.0 - self.tau
        floor = self._floor(point.products / path.target(t))
        lift = (floor * path.target(t) - point.products).clip(min=0.0)
        aim = floor * t * path.initial + (1.0 - self.tau * t) * path.w
        newton = problem.factorize(point)
        rising = newton.solve(0.0 * state.residual, lift)
        if not self._contains(path, lifted := point.moved(rising, 1.0), t):
            edge = furthest(lambda length: self._contains(path, point.moved(rising, length), t))
            lifted = point.moved(rising, edge / 2.0)
        falling = newton.solve(cut * state.residual, aim - point.products - lift)

        def after(length: float) -> tuple[Point, float]:
            return lifted.moved(falling, length), (1.0 - cut * length) * t

        length = furthest(lambda length: self._contains(path, *after(length)))
        return next_state(problem, state, *after(length), length)

    def _contains(self, path: WeightedPath, point: Point, t: float) -> bool:
        target = path.target(t)
        floor = self._floor(u := point.products / target)
        # On cones, what lies off the diagonal of x∘s could lower an eigenvalue by as much.
        shortfall = float(np.linalg.norm((floor - u + point.off_diagonal / target).clip(min=0.0)))
        return point.is_interior and shortfall <= self.beta * floor

    def _floor(self, u: Vector) -> float:
        """τμ. Keeping μ ≥ 1 stops the products from running ahead of the residual."""
        return self.tau * max(float(u.mean()), 1.0)
