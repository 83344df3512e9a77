"""`sensitivity`, for every kind of problem that has one."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np

from wlcp_framework.analysis import conditions
from wlcp_framework.analysis.batches import BatchSensitivity
from wlcp_framework.analysis.cones import ConeSensitivity, ContactSensitivity
from wlcp_framework.analysis.derivatives import Sensitivity
from wlcp_framework.analysis.explicit import with_matrix
from wlcp_framework.analysis.named import Conditions, ModelSensitivity
from wlcp_framework.analysis.parameters import ParameterSensitivity
from wlcp_framework.batch.result import BatchResult
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models import FisherMarket, FrictionContact, QuadraticProgram, RiskBudget
from wlcp_framework.nonlinear.check import confirmed_errors
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.values.arrays import Vector, as_vector, largest
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.ledger import own_ledger
from wlcp_framework.values.result import Result

# A result is refused if its error on the given problem exceeds both this and twice its own error.
_LARGEST_ERROR = 1e-8
# The check of a model's optimality conditions may give this many times the model's own error.
_MODEL_ERROR_FACTOR = 1e3
_MODELS: dict[type, Callable[[Any, Result], Conditions]] = {
    GeneralWLCP: conditions.general_conditions,
    QuadraticProgram: conditions.program_conditions,
    RiskBudget: conditions.risk_conditions,
    FisherMarket: conditions.market_conditions,
}
_ON_CONES: dict[type, Callable[[Any, Vector], Any]] = {
    ConeLCP: ConeSensitivity,
    FrictionContact: ContactSensitivity,
}


@overload
def sensitivity(problem: tuple[Any, ...], result: BatchResult) -> BatchSensitivity: ...
@overload
def sensitivity(
    problem: GeneralWLCP | QuadraticProgram | RiskBudget | FisherMarket, result: Any
) -> ModelSensitivity: ...
@overload
def sensitivity(problem: ConeLCP, result: Result) -> ConeSensitivity: ...  # type: ignore[overload-overlap]
@overload
def sensitivity(problem: FrictionContact, result: Any) -> ContactSensitivity: ...
@overload
def sensitivity(problem: NonlinearMCP, result: Result) -> Sensitivity | Any: ...
@overload
def sensitivity(problem: Problem, result: Result) -> Sensitivity: ...
def sensitivity(problem: Any, result: Any) -> Any:
    """Differentiate a solution with respect to its data.

    The problem is a WLCP, a BoxLCP, a ConeLCP or any Problem on the orthant with s = Mx + q; a
    NonlinearMCP, in its parameters too, where dq is the change in F at the solution; a
    GeneralWLCP, a quadratic program, a risk budget, a market or a contact problem, with its
    Result or its own answer; or the tuple (M, q, w) with the BatchResult of `solve_batch`.

    Except for a batch, it raises InputError where there is no derivative: the result is unsolved,
    a pair is degenerate, or the solution is not isolated.
    """
    if isinstance(result, BatchResult):
        return BatchSensitivity(problem, result)
    result = getattr(result, "result", result)
    with np.errstate(all="ignore"):
        for kind, conditions_of in _MODELS.items():
            if isinstance(problem, kind):
                return _of_model(conditions_of(problem, _solved(result)), result)
        for kind, derivative_of in _ON_CONES.items():
            if isinstance(problem, kind):
                given: Any = problem
                x = as_vector("result.x", _solved(result).x, given.q.size)
                _require_own(given.error(result.point), result)
                return derivative_of(problem, x)
        if isinstance(problem, NonlinearMCP):
            return _of_nonlinear(problem, _solved(result))
        explicit: Any = with_matrix(problem, "sensitivity")
        x = as_vector("result.x", _solved(result).x, explicit.form.size)
        point = explicit.point_at(x) if explicit is problem else result.point
        _require_own(problem.error(point), result)
        return Sensitivity(explicit, x)


def _of_nonlinear(problem: NonlinearMCP, result: Result) -> Sensitivity | ParameterSensitivity:
    x = as_vector("result.x", result.x, problem.x0.size)
    with own_ledger():
        within = np.array_equal(x, problem.clip(x)) and np.isfinite(problem.value(x)).all()
        errors = confirmed_errors(problem.function, problem.w, x) if within else np.ones(1)
        _require_own(largest(errors), result)
        explicit: Any = problem.linearized(x)
    linear = Sensitivity(explicit, x)
    return linear if problem.parameters is None else ParameterSensitivity(problem, x, linear)


def _of_model(found: Conditions, result: Result) -> ModelSensitivity:
    inner = found.problem()
    _require_own(inner.error(inner.point_at(found.z)), result, _MODEL_ERROR_FACTOR)
    try:
        return ModelSensitivity(found, Sensitivity(inner, found.z))
    except InputError as error:
        raise InputError(
            "the solution is degenerate and has no derivative that can be computed: a constraint "
            "or a trade is on the point of changing, or the answer or a multiplier is not unique"
        ) from error


def _solved(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputTypeError(f"result must be a Result, not {type(result).__name__}")
    if not result.solved:
        raise InputError(f"only a solution has a derivative, but the status is {result.status}")
    return result


def _require_own(error: float, result: Result, leeway: float = 1.0) -> None:
    if not error <= leeway * max(_LARGEST_ERROR, 2 * result.error):
        raise InputError(f"the result does not solve this problem: its error is {error:.2g}")
