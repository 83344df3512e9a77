"""The object that `SolverFactory("wlcp")` returns."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

import attrs
import numpy as np
from pyomo.common.collections import Bunch
from pyomo.opt import Solution, SolverResults, TerminationCondition

from wlcp_framework.adapters.pyomo.pairs import Square, listed
from wlcp_framework.adapters.pyomo.tape import Tape
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.units import orientation
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.solving.entry import RunOptions, solve
from wlcp_framework.values.arrays import Vector, largest, times
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.result import Result, Status
from wlcp_framework.values.state import State

_CONDITIONS = {
    Status.SOLVED: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.STOPPED: TerminationCondition.userInterrupt,
}
_SYNONYMS = {
    "convergence_tolerance": "tol",
    "major_iteration_limit": "max_iter",
    "timelimit": "time_limit",
}
# These concern the files that Pyomo writes for an executable.
_ABOUT_FILES = ("keepfiles", "symbolic_solver_labels", "executable", "solver_io", "warmstart")
# A bound has a part in an answer if it bears more than this share of its row's terms.
_BORNE = 1e-8


class _Tee(Observer):
    def on_start(self, problem: Problem, state: State) -> None:
        print(f"{problem!r}\niteration   residual        gap")

    def on_iteration(self, state: State) -> None:
        print(f"{state.iteration:9d} {state.infeasibility:10.2e} {state.distance:10.2e}")

    def on_finish(self, result: Result) -> None:
        print(f"{result.status} after {result.iterations} iterations, error {result.error:.1e}")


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
        if not model.is_constructed():
            raise InputError("the model is abstract: solve model.create_instance() instead")
        written = dict(pair.partition("=")[::2] for pair in options_string.split())
        settings = _settings(self.options, written, options or {}, keywords)
        settings["observers"] = [*settings.get("observers", ()), *([_Tee()] if tee else [])]
        with np.errstate(all="ignore"):
            square = Square(model)
            arrays = _Model(square)
            result = arrays.solve(settings)
            values = dict(zip((row.unknown for row in square.rows), result.x.tolist(), strict=True))
            if result.solved and square.dropped and (unmet := square.unmet(values)):
                arrays.notes.append(
                    f"A fixed variable drops its pair, and these do not hold: {listed(unmet)}."
                )
        for note in arrays.notes:
            warnings.warn(note, stacklevel=2)
        message = " ".join([result.message, *arrays.notes])
        results = SolverResults()
        solution = Solution()
        condition = _CONDITIONS.get(result.status, TerminationCondition.noSolution)
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = results.solver.termination_message = message
        results.solver.iterations = result.iterations
        results.solver.time = result.time
        results.problem.number_of_variables = results.problem.number_of_constraints = result.x.size
        for node, number in values.items():
            variable = square.recorder.variables.get(node)
            if variable is not None and not load_solutions:
                solution.variable[variable.name] = {"Value": number}
            elif variable is not None and result.status is not Status.INFEASIBLE:
                variable.set_value(number, skip_validation=True)
        if not load_solutions:
            vars(solution)["_cuid"] = False  # Its keys are names.
            results.solution.insert(solution)
        return results


def _settings(*sources: Mapping[str, Any]) -> dict[str, Any]:
    named = {
        _SYNONYMS.get(key, key): _parsed(setting)
        for source in sources
        for key, setting in source.items()
        if key not in _ABOUT_FILES and setting is not None
    }
    known = RunOptions.__annotations__
    if unknown := [key for key in named if key not in known]:
        warnings.warn(
            f"wlcp has no use for {listed(unknown)}; it takes {listed(known)}", stacklevel=3
        )
    return {key: setting for key, setting in named.items() if key in known}


def _parsed(setting: Any) -> Any:
    """An executable takes its numbers as text, or a count as 1e4."""
    if isinstance(setting, str | float):
        with suppress(ValueError):
            return int(number) if (number := float(setting)).is_integer() else number
    return setting


class _Model:
    """A square model's arrays."""

    def __init__(self, square: Square) -> None:
        rows, recorder = square.rows, square.recorder
        self.tape = Tape(recorder, [row.unknown for row in rows], [row.node for row in rows])
        self.linear = recorder.linear
        self.names = [row.name for row in rows]
        self.variables: list[Any] = [recorder.variables.get(row.unknown) for row in rows]
        bounds = np.array([(row.lower, row.upper) for row in rows], float)
        self.lower, self.upper = bounds.reshape(-1, 2).T
        data = [(None,) * 3 if v is None else (v.lb, v.value, v.ub) for v in self.variables]
        low, given, high = np.array(data, float).reshape(-1, 3).T
        self.low, self.high = np.fmax(low, self.lower), np.fmin(high, self.upper)
        if (empty := self.low > self.high).any():
            raise InputError(f"bounds contradict the conditions {self._named(empty)}")
        self.x0 = np.clip(np.nan_to_num(given), self.low, self.high)
        self.equations = np.isinf(self.lower) & np.isinf(self.upper)
        self.signs = orientation(self.tape.jacobian(self.x0), self.equations)
        self.notes: list[str] = []

    def solve(self, settings: dict[str, Any]) -> Result:
        """A variable's own bound must hold. It excuses a row only where it tightens its pair's."""
        result = self._within(self.low, self.high, settings)
        if not result.solved or not (borne := self._borne(result)).any():
            return result
        bounded = listed(self.variables[i].name for i in np.flatnonzero(borne))
        tightened = np.isfinite(np.where(result.s > 0, self.lower, self.upper))
        if (tightened | ((self.low == self.high) & ~self.equations))[borne].all():
            self.notes.append(
                f"The bounds of {bounded} bind, and replace the looser ones in "
                f"{self._named(borne)}."
            )
            return result
        self.signs = np.where(borne & self.equations, -self.signs, self.signs)
        if (borne & self.equations).any():
            turned = self._within(self.low, self.high, settings)
            if turned.solved and not self._borne(turned).any():
                return turned
        freed = self._within(self.lower, self.upper, settings)
        slack = _BORNE * largest(freed.x)
        if freed.solved and ((self.low - slack <= freed.x) & (freed.x <= self.high + slack)).all():
            return attrs.evolve(freed, x=np.clip(freed.x, self.low, self.high))
        if freed.status is Status.INFEASIBLE:
            return freed
        message = (
            f"The bounds of {bounded} keep {self._named(borne)} from holding. "
            "A bound that may bind belongs in the Complementarity."
        )
        return attrs.evolve(result, status=Status.STALLED, message=message)

    def _jacobian(self, x: Vector) -> Any:
        return scale_matrix(self.tape.jacobian(x), self.signs, np.ones(x.size))

    def _within(self, lower: Vector, upper: Vector, settings: dict[str, Any]) -> Result:
        if self.linear:
            q = self.signs * self.tape(0 * self.x0)
            if not np.isfinite(q).all():
                raise InputError(f"a number is not finite in {self._named(~np.isfinite(q))}")
            result = solve(BoxLCP(self._jacobian(self.x0), q, lower, upper), **settings)
            if result.certificate is None:
                return result
            rows = self._named(np.abs(result.certificate) > _BORNE * largest(result.certificate))
            return attrs.evolve(result, message=f"No point meets all of {rows} within the bounds.")
        problem = NonlinearMCP(
            lambda x: self.signs * self.tape(x),
            self.x0,
            jacobian=self._jacobian,
            sparsity=self.tape.pattern(),
            lower=lower,
            upper=upper,
            names=self.names,
        )
        return solve(problem, **settings)

    def _borne(self, result: Result) -> Any:
        """The rows that only a variable's own bound holds."""
        x = result.x
        f = result.s
        terms = np.nan_to_num(times(abs(self.tape.jacobian(x)), np.abs(x)), posinf=0.0)
        own = np.where(
            f > 0, (x == self.low) & (x > self.lower), (x == self.high) & (x < self.upper)
        )
        return own & (np.abs(f) > _BORNE * terms)

    def _named(self, rows: Any) -> str:
        return listed(dict.fromkeys(self.names[i] for i in np.flatnonzero(rows)))
