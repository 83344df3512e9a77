"""A line search for problems whose equations are not linear."""

import attrs
import numpy as np

from wlcp_framework import Direction, Point, Problem, State, StepRule
from wlcp_plugins.steps.adaptive import AdaptiveStep

_HALVINGS = 10


@attrs.frozen
class MeritSearchStep(AdaptiveStep):
    """The adaptive step, halved until the residual and the products are nearer to their targets.

    On linear equations it is the adaptive step itself.
    """

    def on(self, problem: Problem) -> StepRule:
        return _Search(self, problem)


@attrs.frozen
class _Search(StepRule):
    rule: StepRule
    problem: Problem

    def length(self, state: State, direction: Direction, t: float) -> float:
        point = state.point
        target = state.path.target(t)
        # Dividing by x + s puts the products in the units of the residual.
        sizes = point.x + point.s

        def merit(at: Point) -> float:
            missed = np.concatenate([self.problem.residual(at), (at.products - target) / sizes])
            return float(np.linalg.norm(missed))

        length = self.rule.length(state, direction, t)
        present = merit(point)
        for _ in range(_HALVINGS):
            if merit(point.moved(direction, length)) < present:
                break
            length /= 2
        return length
