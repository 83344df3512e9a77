"""When a run counts as converged."""

import attrs

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.result import DEFAULT_TOL
from wlcp_framework.values.state import State


@attrs.frozen
class CheckedError(StoppingRule):
    """Converged when the problem's own check, `Problem.error`, is within `tol`."""

    tol: float = attrs.field(default=DEFAULT_TOL, validator=Interval(0))

    def measure(self, problem: Problem, state: State) -> float:
        """The figure that `tol` bounds."""
        return problem.error(state.point)


@attrs.frozen
class DistanceToWeights(StoppingRule):
    """The paper's rule: converged when ‖xs − w‖₂ and the residual's norm are within `tol`."""

    tol: float = attrs.field(default=1e-6, validator=Interval(0))

    def measure(self, problem: Problem, state: State) -> float:
        """The figure that `tol` bounds."""
        distance = state.distance
        infeasibility = state.infeasibility
        # Written so that NaN in either gives NaN, which max() would not.
        return distance if infeasibility <= distance else infeasibility + 0.0 * distance


def measures_as(rule: object, kind: type[StoppingRule]) -> bool:
    """Whether a rule is of this kind, with its measure not overridden."""
    return getattr(type(rule), "measure", None) is kind.measure
