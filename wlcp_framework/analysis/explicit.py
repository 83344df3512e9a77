"""Recover M and q from the residual of a problem that does not store them."""

import numpy as np

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models import FisherMarket, RiskBudget
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import Point

# A power of two scales exactly, and one this large leaves q below the last digit of a column of M.
_PROBE = 2.0**200
# The relative difference allowed between its residual and s − Mx − q.
_RESIDUAL_AGREEMENT = 1e-9
# A problem's elimination may be iterative or regularised.
_NEWTON_AGREEMENT = 1e-4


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
        f"{purpose} needs a WLCP, a BoxLCP, or a Problem whose residual is s - Mx - q "
        f"and whose products are taken entry by entry, not {type(problem).__name__}"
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
    if q.shape != s.shape or not np.allclose(residual(zeros, s) + q, s, _RESIDUAL_AGREEMENT, 0):
        return None
    require_matrix_memory(f"the matrix of a {type(problem).__name__}", (size, size))
    M = np.empty((size, size))
    for j in range(size):
        M[:, j] = -(residual(_PROBE * (np.arange(size) == j), zeros) + q) / _PROBE
    return WLCP(M, q, problem.weights) if _has_orthant_equations(problem, M, q) else None


def _has_orthant_equations(problem: Problem, M: Vector, q: Vector) -> bool:
    """Whether, at a random point, its residual and its Newton equations are those of a WLCP."""
    random = np.random.default_rng(0)
    start = problem.start()
    sizes = np.array([start.x, start.s], dtype=np.float64)
    if not (np.isfinite(M).all() and (sizes > 0).all()):
        return False
    x, s = sizes * random.uniform(1, 2, sizes.shape)
    point = Point(x, s)
    residual = np.array(problem.residual(point), dtype=np.float64)
    terms = s + np.abs(M) @ x + np.abs(q)
    if not (np.abs(residual - (s - M @ x - q)) <= _RESIDUAL_AGREEMENT * terms).all():
        return False
    centering = x * s * random.uniform(1, 2, x.size)
    try:
        step = problem.factorize(point).solve(0.0 * residual, centering)
    except (InputError, np.linalg.LinAlgError):
        return False
    missed = np.abs(s * step.dx + x * step.ds - centering)
    terms = np.abs(s * step.dx) + np.abs(x * step.ds) + centering
    # An entry that has overflowed, as in Csizmadia's problem, is no evidence either way.
    return not (missed > _NEWTON_AGREEMENT * terms).any()
