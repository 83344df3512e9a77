"""The corrector–predictor method for sufficient problems, after Potra (2016)."""

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

from wlcp_framework import (
    DirectionSolver,
    Interval,
    Method,
    NewtonSystem,
    Point,
    Problem,
    Search,
    State,
)
from wlcp_plugins.directions import IdentityDirection
from wlcp_plugins.kernels import LogarithmicKernel
from wlcp_plugins.published.path import deviation, first_state, next_state, to_the_edge


@attrs.frozen
class CorrectorPredictor(Method):
    """A corrector with an exact line search, then a predictor to the edge. It needs no κ."""

    on_eigenvalues = True

    alpha: float = attrs.field(default=0.9, validator=Interval(0, 1))
    direction: DirectionSolver = attrs.field(
        factory=IdentityDirection,
        validator=attrs.validators.instance_of(DirectionSolver),  # type: ignore[type-abstract]
    )
    """The corrector's. RootDifferenceDirection is that of Darvay, Illés, Povh and Rigó."""

    def steps(self, search: Search) -> Iterator[State]:
        problem = search.problem
        state = first_state(self, search)
        while not search.finished:
            point = self._corrected(problem, state)
            towards = problem.factorize(point).solve(state.residual, state.path.w - point.products)
            if not (theta := to_the_edge(state, partial(point.moved, towards), self.alpha)):
                return
            point = point.moved(towards, theta)
            t = (1.0 - theta) * state.t
            state = next_state(problem, state, point, t, theta)
            yield state

    def _corrected(self, problem: Problem, state: State) -> Point:
        point = state.point
        t = state.t
        state = attrs.evolve(state, residual=0.0 * state.residual)
        newton = NewtonSystem(state, problem.factorize(point))
        step = self.direction.direction(state, newton, LogarithmicKernel(), t)
        # At length l, xs − w(t) is a + b·l + c·l², so its squared norm has a cubic derivative.
        a = point.products - state.path.target(t)
        c = step.products
        b = point.products * point.growth(step)
        roots = np.roots([2 * c @ c, 3 * b @ c, b @ b + 2 * a @ c, a @ b]).real
        trials = (point.moved(step, length) for length in (0.0, 1.0, *roots.clip(0.0, 1.0)))
        return min(trials, key=lambda trial: deviation(state.path, trial, t))
