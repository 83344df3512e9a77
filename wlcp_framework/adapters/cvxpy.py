"""`problem.solve(solver=WLCPSolver())`, for cvxpy's linear and quadratic programs."""

import logging
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.engine.observers import LoggingObserver
from wlcp_framework.models.quadratic.model import QuadraticProgram, QuadraticSolution
from wlcp_framework.values.errors import MissingExtraError
from wlcp_framework.values.extras import require_version
from wlcp_framework.values.result import Status

require_version("cvxpy", "1.8.0", "WLCPSolver")
try:
    from cvxpy import settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ImportError as error:
    raise MissingExtraError("WLCPSolver needs cvxpy: install it with pip install cvxpy") from error

__all__ = ["WLCPSolver"]

# Any other status is cvxpy's solver error, which it raises.
_STATUSES = {
    Status.SOLVED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.STOPPED: settings.USER_LIMIT,
}


class WLCPSolver(QpSolver):  # type: ignore[misc]
    """Further keywords of cvxpy's `solve`, such as `tol` or `compiled`, go to ours.

    `problem.solver_stats.extra_stats` is the QuadraticSolution.
    """

    def name(self) -> str:
        return "WLCP"

    def import_solver(self) -> None:
        """It is this package, so there is nothing to import."""

    def cite(self, data: Any) -> str:
        return "@misc{wlcp, title = {wlcp-framework}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> QuadraticSolution:
        """cvxpy's form is to minimise x′Px/2 + q′x with Ax = b and Fx ≤ g."""
        b = data[settings.B]
        g = data[settings.G]
        cache = {} if solver_cache is None else solver_cache
        program = QuadraticProgram(
            (data[settings.P] + data[settings.P].T) / 2,
            data[settings.Q],
            sp.vstack([data[settings.A], data[settings.F]], format="csr"),
            np.concatenate([b, np.full(g.size, -np.inf)]),
            np.concatenate([b, g]),
        )
        options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        if warm_start and (earlier := cache.get(self.name())) and earlier.result.solved:
            options.setdefault("start", earlier)
        if verbose:
            log = logging.Logger(self.name())
            log.addHandler(logging.StreamHandler(sys.stdout))
            options["observers"] = [*options.get("observers", ()), LoggingObserver(log)]
        cache[self.name()] = answer = program.solve(**options)
        return answer

    def invert(self, solution: QuadraticSolution, inverse_data: Any) -> Any:
        status = _STATUSES.get(solution.status, settings.SOLVER_ERROR)
        result = solution.result
        figures = {
            settings.SOLVE_TIME: result.time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: solution,
        }
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        if status == settings.INFEASIBLE and result.certificate is not None:
            proof = get_dual_values(result.certificate.copy(), extract_dual_value, constraints)
            return failure_solution(status, figures, proof)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, figures)
        duals = get_dual_values(solution.multipliers.copy(), extract_dual_value, constraints)
        value = solution.objective + inverse_data[settings.OFFSET]
        return Solution(
            status, value, {inverse_data[self.VAR_ID]: solution.x.copy()}, duals, figures
        )
