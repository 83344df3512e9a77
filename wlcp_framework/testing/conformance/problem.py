"""The check for problems."""

import numpy as np

from wlcp_framework.cones.base import ConeProblem
from wlcp_framework.cones.form import AffineProblem
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.testing.conformance.verdicts import (
    checking,
    require,
    require_close,
    require_vector,
)
from wlcp_framework.values.arrays import Vector, largest, read_only
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.point import Direction, Point

# The share by which a Newton equation may be missed. It leaves room for iterative solvers.
_ACCURACY = 1e-6
# A nonlinear residual is differenced over this share of the way to the boundary, or of a full step.
# Its Jacobian may be one of differences too.
_DIFFERENCE_STEP = 1e-6
_NONLINEAR_ACCURACY = 1e-4


def check_problem(problem: Problem) -> None:
    """Check the weights, the starts, that the residual is affine, and the Newton equations.

    Use a small instance that is well conditioned at its start. A NonlinearMCP need not be affine.
    """
    if isinstance(problem, ConeProblem | AffineProblem):
        raise InputTypeError("check_problem is for problems on the orthant, not on cones")
    with checking(problem, Problem):
        w = require_vector("weights", problem.weights, (np.size(problem.weights),))
        require((w >= 0).all(), "a weight is negative")
        start = problem.start()
        for point in (start, *problem.restarts()):
            require(isinstance(point, Point), f"a start is a {type(point).__name__}, not a Point")
            require_vector("a start's x", point.x, w.shape)
            require_vector("a start's s", point.s, w.shape)
            require(point.is_interior, "a start must have x > 0 and s > 0")
        rng = np.random.default_rng(0)
        # Unequal factors show up an elimination that takes x for s.
        x, s = (part * rng.uniform(0.5, 1.5, w.size) for part in (start.x, start.s))
        point = Point(x, s, start.y + rng.uniform(-0.1, 0.1, start.y.size) * largest(start.y))
        residual = problem.residual(point)
        residual = read_only(require_vector("the residual", residual, (np.size(residual),)))
        if not isinstance(problem, NonlinearMCP):
            _check_affine(problem, start, point)
        factorization = problem.factorize(point)
        for correction in (1.0, 0.0, 1.0):  # The repeat finds a factor that a solve overwrites.
            centering = read_only(point.products * rng.uniform(-1, 1, w.size))
            _check_newton(problem, point, factorization, correction, centering)
        require(problem.error(point) >= 0, "error must give a number that is not negative")
        require(isinstance(problem.answer(point), Point), "answer must give a Point")


def _check_affine(problem: Problem, one: Point, other: Point) -> None:
    middle = one.moved(Direction(other.x - one.x, other.s - one.s, other.y - one.y), 0.5)
    first = np.array(problem.residual(one))
    last = np.array(problem.residual(other))
    require_close(
        problem.residual(middle),
        (first + last) / 2,
        _ACCURACY * (largest(first) + largest(last)),
        lambda i: f"the residual is not affine: entry {i}, midway between two points",
    )


def _check_newton(
    problem: Problem,
    point: Point,
    factorization: Factorization,
    correction: float,
    centering: Vector,
) -> None:
    before = np.array(problem.residual(point))
    step = factorization.solve(read_only(correction * before), centering)
    require(isinstance(step, Direction), f"solve returned {step!r:.60}, not a Direction")
    require_vector("dx", step.dx, point.x.shape)
    require_vector("ds", step.ds, point.s.shape)
    require_vector("dy", step.dy, point.y.shape)
    require_close(
        point.s * step.dx + point.x * step.ds,
        centering,
        _ACCURACY * (np.abs(point.s * step.dx) + point.products),
        lambda i: f"the direction misses s*dx + x*ds = centering in entry {i}",
    )
    length = 1.0
    accuracy = _ACCURACY
    if isinstance(problem, NonlinearMCP):
        length = _DIFFERENCE_STEP * min(1.0, point.longest_step(step))
        accuracy = _NONLINEAR_ACCURACY
    require_close(
        before + (problem.residual(point.moved(step, length)) - before) / length,
        (1 - correction) * before,
        accuracy * (largest(before) + largest(step.ds)),
        lambda i: f"a full step must remove the residual that solve was given, but in entry {i}",
    )
