"""Test problems and checks for the authors of methods."""

from wlcp_framework.testing.conformance.cone import check_cone
from wlcp_framework.testing.conformance.kernel import check_kernel
from wlcp_framework.testing.conformance.linear_solver import check_linear_solver
from wlcp_framework.testing.conformance.method import check_method, check_stopping
from wlcp_framework.testing.conformance.observer import check_observer
from wlcp_framework.testing.conformance.problem import check_problem
from wlcp_framework.testing.conformance.strategies import check_direction, check_step, check_update
from wlcp_framework.testing.csizmadia import csizmadia_problem
from wlcp_framework.testing.exact import csizmadia_matrix, csizmadia_solution
from wlcp_framework.testing.families import FAMILIES, KnownProblem, known_problem

__all__ = [
    "FAMILIES",
    "KnownProblem",
    "check_cone",
    "check_direction",
    "check_kernel",
    "check_linear_solver",
    "check_method",
    "check_observer",
    "check_problem",
    "check_step",
    "check_stopping",
    "check_update",
    "csizmadia_matrix",
    "csizmadia_problem",
    "csizmadia_solution",
    "known_problem",
]
