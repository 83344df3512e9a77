"""The object that `SolverFactory("wlcp")` returns."""

import time
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pyomo import core
from pyomo.common.collections import Bunch
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.opt import Solution, SolverResults, TerminationCondition

from wlcp_framework.adapters.pyomo.translation import Translation, translated
from wlcp_framework.tape.options import Settings
from wlcp_framework.tape.solving import Outcome, solve_model
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.result import Status

_CONDITIONS = {
    Status.SOLVED: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.STOPPED: TerminationCondition.userInterrupt,
}
# These concern the files that Pyomo writes for an executable.
_ABOUT_FILES = ("keepfiles", "symbolic_solver_labels", "executable", "solver_io", "warmstart")


class PyomoSolver:
    """Solves a square model. `options` are those of `wlcp_framework.solve`."""

    name = "wlcp"

    def __init__(self, options: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        self.options = Bunch(**{**(options or {}), **keywords})

    def available(self, exception_flag: bool = True) -> bool:
        """Always: it needs no executable."""
        return True

    def license_is_valid(self) -> bool:
        """Always: it needs no licence."""
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to release."""

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        **keywords: Any,
    ) -> Any:
        """Solve from the variables' values, load the answer, and return Pyomo's SolverResults."""
        _require_concrete(model)
        written = dict(pair.partition("=")[::2] for pair in options_string.split())
        given = (self.options, written, options or {}, keywords)
        named = [item for source in given for item in source.items() if item[0] not in _ABOUT_FILES]
        settings = Settings(named, print if tee else None)
        if settings.complaint:
            warnings.warn(settings.complaint, stacklevel=2)
        try:
            translation = translated(model, settings.deadline)
        except TimeoutError:
            message = "The time limit was reached while the model was translated."
            return self._results(Status.TIME_LIMIT, message, 0, settings)
        scenario = translation.scenario()
        outcome = solve_model(translation.model, scenario, settings, translation.earlier)
        translation.earlier = outcome
        for note in outcome.warnings:
            warnings.warn(note, stacklevel=2)
        results = self._results(outcome.status, outcome.message, outcome.iterations, settings)
        problem = results.problem
        problem.number_of_variables = problem.number_of_constraints = outcome.square.size
        values = _answer(translation, outcome)
        if not load_solutions:
            solution = Solution()
            for variable, number in values:
                solution.variable[variable.name] = {"Value": number}
            vars(solution)["_cuid"] = False  # Its keys are names.
            results.solution.insert(solution)
        elif outcome.status is not Status.INFEASIBLE:
            for variable, number in values:
                variable.set_value(number, skip_validation=True)
            _fill_added_variables(translation)
        return results

    def _results(self, status: Status, message: str, iterations: int, settings: Settings) -> Any:
        results = SolverResults()
        condition = _CONDITIONS.get(status, TerminationCondition.noSolution)
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = results.solver.termination_message = message
        results.solver.iterations = iterations
        results.solver.time = time.perf_counter() - settings.began
        return results


def _require_concrete(model: Any) -> None:
    if isinstance(model, ICategorizedObject):
        raise InputError("a model of pyomo.kernel is not supported: write it in pyomo.environ")
    if not hasattr(model, "is_constructed"):
        raise InputTypeError(f"model must be a ConcreteModel, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the model is abstract: solve model.create_instance() instead")


def _answer(translation: Translation, outcome: Outcome) -> list[tuple[Any, float]]:
    """The unknowns and the variables with equal bounds, each with its value."""
    square = outcome.square
    chosen = np.union1d(square.variables, np.flatnonzero(square.pairing.held)).tolist()
    numbers = outcome.values[translation.model.variables].tolist()
    variables = translation.variables
    return [(variables[k], numbers[k]) for k in chosen if not variables[k].fixed]


def _fill_added_variables(translation: Translation) -> None:
    """Give values to the variables that `mpec.nl` added to a pair, by their own equations."""
    for pair in translation.conditions:
        if pair.ctype is core.Constraint or pair.component("bv") is None:
            continue
        for equation in (pair.component("bc"), pair.component("e")):
            if equation is not None:
                added, meant = equation.expr.args
                added.set_value(core.value(meant, exception=False), skip_validation=True)
