"""`problem.solve(solver=WLCPSolver())`, for cvxpy's linear, quadratic and conic programs."""

import logging
import sys
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.product import Free
from wlcp_framework.cones.semidefinite import Semidefinite, triangle
from wlcp_framework.engine.observers import LoggingObserver
from wlcp_framework.models.conic.model import ConicProgram, ConicSolution
from wlcp_framework.models.quadratic.model import QuadraticProgram, QuadraticSolution
from wlcp_framework.models.quadratic.program import SEEMS_UNBOUNDED
from wlcp_framework.values.errors import MissingExtraError
from wlcp_framework.values.extras import require_version
from wlcp_framework.values.result import SEEMS_INFEASIBLE, Result, Status

require_version("cvxpy", "1.8.0", "WLCPSolver")
try:
    from cvxpy import settings
    from cvxpy.constraints import PSD, SOC
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ImportError as error:
    raise MissingExtraError("WLCPSolver needs cvxpy: install it with pip install cvxpy") from error

__all__ = ["WLCPSolver"]

_STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.STOPPED: settings.USER_LIMIT,
}
# cvxpy's other conic solvers stop here too. Many programs allow few more digits.
_CONIC_TOL = 1e-8
_PACKING = "wlcp_packing"
# A run that stalls within this error is reported as inaccurate, and any other as a solver error.
_LOOSEST_INACCURATE = 1e-5


class WLCPSolver(ConicSolver):  # type: ignore[misc]
    """Further keywords of cvxpy's `solve`, such as `tol` or `compiled`, go to ours.

    `problem.solver_stats.extra_stats` is the QuadraticSolution, or with cones the ConicSolution.
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[type]] = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]

    BOUNDED_VARIABLES = True

    def supports_quad_obj(self) -> bool:
        return True

    def name(self) -> str:
        return "WLCP"

    def import_solver(self) -> None:
        """It is this package, so there is nothing to import."""

    def cite(self, data: Any) -> str:
        return "@misc{wlcp, title = {wlcp-framework}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        data, inverse_data = super().apply(problem)
        matrices = [row for row in inverse_data[self.NEQ_CONSTR] if isinstance(row, PSD)]
        data[_PACKING] = inverse_data[_PACKING] = _packing(data[self.DIMS], matrices)
        # Callers of get_problem_data find these with cvxpy's solvers of quadratic programs.
        data |= {"n_eq": data[self.DIMS].zero, "n_ineq": data[self.DIMS].nonneg}
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> QuadraticSolution | ConicSolution:
        """cvxpy's form is to minimise x′Px/2 + c′x with b − Ax in the cones."""
        cache = {} if solver_cache is None else solver_cache
        program = _program(data)
        options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        if isinstance(program, ConicProgram):
            options.setdefault("tol", _CONIC_TOL)
        if warm_start and (earlier := cache.get(self.name())) and earlier.result.solved:
            options.setdefault("start", earlier)
        if verbose:
            log = logging.Logger(self.name())
            log.addHandler(logging.StreamHandler(sys.stdout))
            options["observers"] = [*options.get("observers", ()), LoggingObserver(log)]
        cache[self.name()] = answer = program.solve(**options)
        return answer

    def invert(self, solution: QuadraticSolution | ConicSolution, inverse_data: Any) -> Any:
        result = solution.result
        status = _status(result)
        figures = {
            settings.SOLVE_TIME: result.time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: solution,
        }
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]

        def duals(z: Any) -> Any:
            packing = inverse_data[_PACKING]
            unpacked = packing.T @ z[: packing.shape[0]]  # The rest belong to the bounds.
            values = get_dual_values(unpacked, extract_dual_value, constraints)
            stacks = (row for row in constraints if isinstance(row, PSD) and len(row.shape) > 2)
            return values | {row.id: values[row.id].reshape(row.shape, order="F") for row in stacks}

        if status in (settings.INFEASIBLE, settings.INFEASIBLE_INACCURATE):
            failure = failure_solution(status, figures)
            failure.dual_vars = duals(result.certificate)
            return failure
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, figures)
        value = solution.objective + inverse_data[settings.OFFSET]
        x = {inverse_data[self.VAR_ID]: solution.x.copy()}
        return Solution(status, value, x, duals(solution.multipliers), figures)


def _program(data: dict[str, Any]) -> QuadraticProgram | ConicProgram:
    dimensions = data[ConicSolver.DIMS]
    P = data.get(settings.P)
    P = None if P is None else (P + P.T) / 2
    c = data[settings.C]
    bounds, levels = _bound_rows(data, c.size)
    A: Any = sp.vstack([data[_PACKING] @ sp.csr_array(data[settings.A]), bounds], format="csr")
    b = np.append(data[_PACKING] @ data[settings.B], levels)
    equal = np.arange(b.size) < dimensions.zero
    if not (dimensions.soc or dimensions.psd):
        return QuadraticProgram(P, c, A, np.where(equal, b, -np.inf), b)
    # An inequality with an infinite side is no constraint, so its row is made 0 ≤ 1.
    vacuous = np.isposinf(b) & ~equal & (np.arange(b.size) < dimensions.zero + dimensions.nonneg)
    cones: list[Any] = [Free(dimensions.zero), *[1] * dimensions.nonneg, *dimensions.soc]
    cones += [*map(Semidefinite, dimensions.psd), *[1] * levels.size]
    return ConicProgram(P, c, A * ~vacuous[:, None], np.where(vacuous, 1.0, b), cones)


def _bound_rows(data: dict[str, Any], size: int) -> tuple[Any, Any]:
    """The variables' own finite bounds, as Gx ≤ h."""
    sides = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
    levels = np.concatenate(
        [
            np.full(size, np.inf) if side is None else sign * side
            for sign, side in zip((-1, 1), sides, strict=True)
        ]
    )
    identity: Any = sp.eye_array(size)
    finite = np.flatnonzero(np.isfinite(levels))
    return sp.csr_array(sp.vstack([-identity, identity]))[finite], levels[finite]


def _packing(dimensions: Any, matrices: list[Any]) -> Any:
    """From cvxpy's rows to ours, which have svec of the symmetric part of each matrix.

    cvxpy lists all entries of a stack of matrices, with the stack's index changing fastest.
    """
    blocks: list[Any] = [sp.eye_array(dimensions.zero + dimensions.nonneg + sum(dimensions.soc))]
    for constraint in matrices:
        order = constraint.shape[-1]
        layout = triangle(order)
        entry, member = np.divmod(np.arange(constraint.size), constraint.size // order**2)
        places = layout.places.ravel()[entry]
        where = member * layout.factors.size + places, np.arange(constraint.size)
        blocks.append(sp.coo_array((1 / layout.factors[places], where)))
    return sp.csr_array(sp.block_diag(blocks))


def _status(result: Result) -> Any:
    if result.status in _STATUSES:
        return _STATUSES[result.status]
    if result.certificate is not None and result.message.startswith(SEEMS_INFEASIBLE):
        return settings.INFEASIBLE_INACCURATE
    if result.message.startswith(SEEMS_UNBOUNDED):
        return settings.UNBOUNDED_INACCURATE
    close = result.error <= _LOOSEST_INACCURATE
    return settings.OPTIMAL_INACCURATE if close else settings.SOLVER_ERROR
