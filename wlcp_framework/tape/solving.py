"""Solve an algebraic model, check what its square system left out, and say how it went."""

from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.nonlinear.report import derivatives_at, free_unknowns, worst_rows
from wlcp_framework.solving.entry import solve
from wlcp_framework.tape.derivative import TapeFunction
from wlcp_framework.tape.model import Model, Scenario, listed
from wlcp_framework.tape.options import Settings
from wlcp_framework.tape.pairing import Pairing, Requirement
from wlcp_framework.tape.problem import ModelMCP, contradiction, linear_problem
from wlcp_framework.tape.square import Square
from wlcp_framework.values.arrays import Vector, times
from wlcp_framework.values.ledger import own_ledger
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, Result, Status
from wlcp_framework.values.state import State

# A condition that only follows from the rows, as by Walras's law, adds up their errors. So it may
# miss by this many times tol, beside its terms.
_ERRORS_SUMMED = 100.0
# The terms count only up to this size, or they would excuse any miss far from the origin.
_MOST_TERMS = 1e3
# Larger ones excuse this many times the answer's own error.
_MOST_MAGNIFICATION = 1e4
# That error counts as at least the rounding of data that was printed to 15 digits.
_LEAST_ERROR = 1e-15
# A bound binds if it bears more than this share of its row's terms.
_LEAST_BORNE = 1e-8


class Outcome(NamedTuple):
    """How a model's solve ended."""

    status: Status
    message: str
    """It includes the warnings."""
    warnings: list[str]
    iterations: int
    square: Square
    x: Vector
    values: Vector
    """The value of every node at x."""


@np.errstate(all="ignore")
def solve_model(
    model: Model, scenario: Scenario, settings: Settings, earlier: Outcome | None = None
) -> Outcome:
    """`earlier` is of the same model, and lends its analyses and its answer."""
    square = Square(Pairing(model, scenario), earlier and earlier.square)
    problem = ModelMCP(square)
    log = settings.log
    if log is not None:
        kind = "linear" if square.linear.all() else "nonlinear"
        log(f"A {kind} model of {square.size} unknowns.")
        with own_ledger():
            for line in _report(problem, problem.function.origin()):
                log(f"At the start: {line}")
        log("iteration   residual        gap")
    result = _solved(problem, settings, _warm_start(square, earlier))
    values = square.all_values(result.x)
    status = result.status
    message = result.message
    warnings = []
    if result.solved:
        tol = _ERRORS_SUMMED * max(settings.options.get("tol", DEFAULT_TOL), DEFAULT_TOL)
        share = min(tol, _MOST_MAGNIFICATION * max(result.error, _LEAST_ERROR))
        if unmet := _unmet(square, square.required, values, tol, share):
            status = Status.STALLED
            message = f"Every row that has an unknown holds, but these do not: {unmet}."
        if unmet := _unmet(square, square.pairing.dropped, values, tol, share):
            warnings.append(f"A fixed variable drops its pair, and these do not hold: {unmet}.")
        warnings += _binding(square, result)
    message = " ".join([message, *warnings])
    if log is not None:
        log(f"{status} after {result.iterations} iterations, error {result.error:.1e}")
    return Outcome(status, message, warnings, result.iterations, square, result.x, values)


def _warm_start(square: Square, earlier: Outcome | None) -> Point | None:
    """After a solve, the variables' values; or its answer, if that was not loaded into them."""
    if earlier is None or earlier.status is not Status.SOLVED:
        return None
    unloaded = np.array_equal(square.x0, earlier.square.x0)
    z = earlier.x if unloaded and square.structure is earlier.square.structure else square.x0
    return Point(z, np.zeros(z.size))


def _solved(problem: ModelMCP, settings: Settings, start: Point | None) -> Result:
    square = problem.square
    if not square.linear.all():
        return solve(problem, start=start, **_options(settings, 0))
    result = solve(linear_problem(square), start=start, **_options(settings, 0))
    if result.certificate is not None:
        message = contradiction(square, result.certificate, result.status)
        return attrs.evolve(result, message=message)
    if result.solved and (result.x != problem.clip(result.x)).any():
        # Another solution, or this one rounded, may keep to the bounds that excuse no row.
        again = solve(problem, start=result.point, **_options(settings, result.iterations))
        return attrs.evolve(again, iterations=result.iterations + again.iterations)
    with own_ledger():
        z = problem.clip(result.x)
        remarks = [free_unknowns(problem, z)] if result.solved else _report(problem, z)
    return attrs.evolve(result, message=" ".join(filter(None, [result.message, *remarks])))


def _options(settings: Settings, spent: int) -> dict[str, Any]:
    options = settings.remaining(spent)
    if settings.log is not None:
        options["observers"] = [*options.get("observers", ()), _Iterations(settings.log, spent)]
    return options


def _report(problem: ModelMCP, z: Vector) -> list[str]:
    return list(filter(None, [worst_rows(problem, z), *derivatives_at(problem.function, z)]))


class _Iterations(Observer):
    def __init__(self, log: Callable[[str], None], spent: int) -> None:
        self._log = log
        self._spent = spent

    def on_iteration(self, state: State) -> None:
        count = self._spent + state.iteration
        self._log(f"{count:9d} {state.infeasibility:10.2e} {state.distance:10.2e}")


def _unmet(
    square: Square, requirements: list[Requirement], values: Vector, tol: float, share: float
) -> str:
    """The conditions that miss by more than `tol` and `share` of their terms allow, with sizes."""
    if not requirements:
        return ""
    model = square.model
    conditions, lower, nodes, upper = map(np.array, zip(*requirements, strict=True))
    misses = np.maximum(lower - values[nodes], values[nodes] - upper)
    missed = np.flatnonzero(~(misses <= share * np.abs(values[nodes])))
    if not missed.size:
        return ""
    slopes = abs(TapeFunction(model.tape, model.variables, nodes[missed]).jacobian(values))
    terms = np.nan_to_num(times(slopes, np.abs(values[model.variables])), posinf=0.0)
    terms = np.maximum(terms, np.nan_to_num(np.abs(values[nodes[missed]]), posinf=0.0))
    allowed = np.maximum(tol * np.minimum(terms, _MOST_TERMS), share * terms)
    unmet = missed[~(misses[missed] <= allowed)]
    return listed(f"{model.condition_name(conditions[k])} by {misses[k]:.3g}" for k in unmet)


def _binding(square: Square, result: Result) -> list[str]:
    """A warning for the variables' own bounds that bind in place of their pairs' looser ones."""
    x = result.x
    f = result.s
    lower, upper = square.written
    own = np.where(f > 0, (x == square.lower) & (x > lower), (x == square.upper) & (x < upper))
    if own.any():
        terms = np.nan_to_num(times(abs(square.jacobian(x)), np.abs(x)), posinf=0.0)
        own &= np.abs(f) > _LEAST_BORNE * terms
    if not own.any():
        return []
    variables = listed(square.names[i] for i in np.flatnonzero(own).tolist())
    conditions = square.model.conditions_named(square.conditions[own])
    return [f"The bounds of {variables} bind, and replace the looser ones in {conditions}."]
