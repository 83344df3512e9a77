"""Give a problem that exists already another linear solver."""

import copy

import attrs

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.errors import InputError


def with_linear_solver(problem: Problem, solver: LinearSolver | None) -> Problem:
    """A copy that uses this solver, or for None the problem itself."""
    if solver is None:
        return problem
    if not isinstance(problem, MatrixProblem):
        name = type(problem).__name__
        raise InputError(f"a {name} brings its own elimination, so it takes no linear solver")
    other = copy.copy(problem)
    operator = problem.form.operator
    other.form = attrs.evolve(problem.form, operator=type(operator)(operator.matrix, solver))
    return other
