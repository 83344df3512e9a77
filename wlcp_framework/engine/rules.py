"""Which stopping rule ends a run, and which tolerance its answer is held to."""

import copy

from wlcp_framework.engine.blame import asked, name_of
from wlcp_framework.engine.stopping import CheckedError, DistanceToWeights, measures_as
from wlcp_framework.interfaces.method import Method, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.result import DEFAULT_TOL
from wlcp_framework.values.state import State

# A rule's tolerance is in the rule's own terms. It loosens the problem's check only this far.
_LOOSEST_TOL = 1e-6


def rule_of(method: Method) -> StoppingRule | None:
    """A method's own rule, which it keeps in a field named `stopping`."""
    return getattr(method, "stopping", None)


def is_met(rule: StoppingRule, problem: Problem, step: Step) -> bool:
    """Whether a user's rule ends an inner method. Ours give way to the driver's check."""
    ours = measures_as(rule, CheckedError) or measures_as(rule, DistanceToWeights)
    if ours or not isinstance(step, State):
        return False
    return bool(asked(rule, rule.measure, problem, step) <= rule.tol)


def rule_and_tolerance(
    rule: StoppingRule | None, tol: float | None
) -> tuple[StoppingRule | None, float]:
    """The rule with the user's `tol`, or None if it is the problem's check; and that check's."""
    if rule is None:
        return None, tol or DEFAULT_TOL
    if isinstance(rule, type) or not (hasattr(rule, "measure") and hasattr(rule, "tol")):
        raise InputTypeError(f"stopping must be a StoppingRule with a tol, not {name_of(rule)}")
    if measures_as(rule, CheckedError):
        return None, tol or rule.tol
    if tol is None:
        return rule, min(max(rule.tol, DEFAULT_TOL), _LOOSEST_TOL)
    rule = copy.copy(rule)
    asked(rule, object.__setattr__, rule, "tol", tol)
    return rule, tol
