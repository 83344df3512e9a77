"""Recover M and q from a problem that keeps them to itself."""

import numpy as np

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models import FisherMarket, RiskBudget
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import Point

# A power of two scales exactly, and one this large leaves q below the last digit of a column of M.
_PROBE = 2.0**200
_AGREEMENT = 1e-9


def with_matrix(problem: Problem, purpose: str) -> WLCP | BoxLCP:
    """The problem itself if it holds M, and otherwise a dense WLCP with the same equations."""
    if isinstance(problem, WLCP | BoxLCP):
        if problem.form.operator.entries is None:
            raise InputTypeError(f"{purpose} needs the entries of M, not a LinearOperator")
        return problem
    # The models and the general form have other unknowns than those of their answers.
    if isinstance(problem, Problem) and not isinstance(
        problem, MatrixProblem | FisherMarket | RiskBudget
    ):
        with np.errstate(all="ignore"):
            if (probed := _probed(problem)) is not None:
                return probed
    raise InputTypeError(
        f"{purpose} needs a WLCP, a BoxLCP, or a Problem whose residual is s - Mx - q, "
        f"not {type(problem).__name__}"
    )


def _probed(problem: Problem) -> WLCP | None:
    """The residual s − Mx − q is −q at the origin, and gives a column of M along each axis of x."""
    size = problem.weights.size
    if problem.start().y.size:
        return None

    def residual(x: Vector, s: Vector) -> Vector:
        return np.array(problem.residual(Point(x, s)), dtype=np.float64)

    zeros = np.zeros(size)
    s = _PROBE * np.arange(1.0, size + 1)
    q = -residual(zeros, zeros)
    if q.shape != s.shape or not np.allclose(residual(zeros, s) + q, s, _AGREEMENT, 0):
        return None
    require_matrix_memory(f"the matrix of a {type(problem).__name__}", (size, size))
    M = np.empty((size, size))
    for j in range(size):
        M[:, j] = -(residual(_PROBE * (np.arange(size) == j), zeros) + q) / _PROBE
    return WLCP(M, q, problem.weights)
