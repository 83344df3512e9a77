"""The check of a point against a nonlinear F. NaN fails every test here."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.nonlinear.residual import ROUNDING, FunctionResidual
from wlcp_framework.problems.check import error_of
from wlcp_framework.values.arrays import Vector, largest, times, worst
from wlcp_framework.values.tolerances import NEAR, TINY

# Unknowns within each of these shares of the largest from zero or a bound are tried there.
_NOISE_SHARES = (1e-18, 1e-15, 1e-12, 1e-9, 1e-6)
# A row that is flat to this share of its size at the start may be zero only by rounding.
_FADED = 1e-12
# Such a row is followed back towards the start, by this factor so many times.
_RETREAT = 0.8
_RETREATS = 200


def checked(
    function: Function, w: Vector, z: Vector, tol: float, solver: LinearSolver | None = None
) -> tuple[float, Vector]:
    """The error, and the point that it is of: z, or z with its noise put on the bounds."""
    if not largest(function.value(z)) < np.inf:
        return np.inf, z
    operator = function.operator(z, solver)
    residual = FunctionResidual(function, w, z, operator)
    if (
        residual.own_error <= ROUNDING
        and (error := _strict_error(function, w, z, residual, tol)) <= tol
    ):
        return error, z
    errors = row_errors(function, w, z, residual)
    error = worst(largest(errors))
    best = z
    if error > tol:
        for tidy in _tidied(function, w, z, operator, errors, residual.all_terms):
            tidied = FunctionResidual(function, w, tidy, operator)
            if (found := worst(largest(row_errors(function, w, tidy, tidied)))) < error:
                error = found
                best = tidy
            if error <= tol:
                residual = FunctionResidual(function, w, best, function.operator(best, solver))
                break
    if error <= tol:
        faded = largest(_faded(function, best, residual.all_terms))
        error = worst(error, faded or error_of(residual, tol))
    return error, best


def _strict_error(
    function: Function, w: Vector, z: Vector, residual: FunctionResidual, tol: float
) -> float:
    """The error against |F| alone at the start. It saves a warm step one Jacobian of three."""
    stricter = residual.with_least_sizes()
    may_fade = residual.all_terms <= _FADED * stricter.start_sizes + TINY
    error = worst(largest(row_errors(function, w, z, stricter)))
    if error > tol or (
        np.count_nonzero(may_fade) and _faded(function, z, residual.all_terms).any()
    ):
        return np.inf
    return worst(error, error_of(stricter, tol))


def row_errors(function: Function, w: Vector, z: Vector, residual: FunctionResidual) -> Vector:
    """Each row's error before any correction.

    Terms grow without end beside a pole or far out, so a row is also measured against its size at
    the start. That ratio is squared, so that it leaves a sound answer alone.
    """
    missed = residual.missed
    f = function.value(z)
    sizes = residual.start_sizes
    if np.count_nonzero(w):
        sizes = sizes + np.where(w > 0, np.abs(f), 0.0)
    beyond = np.where(sizes > 0, (missed - ROUNDING * residual.all_terms) / sizes, 0.0)
    whole = missed / (largest(sizes) or np.inf)
    errors = np.maximum(missed / residual.terms, np.maximum(beyond, whole) ** 2)
    return np.where(np.isfinite(f), np.minimum(errors, 1.0), np.inf)


def confirmed_errors(function: Function, w: Vector, z: Vector) -> Vector:
    """The rows' errors, with 1 for a row that is zero only by underflow."""
    residual = FunctionResidual(function, w, z, Operator(function.jacobian(z)))
    return np.maximum(row_errors(function, w, z, residual), _faded(function, z, residual.all_terms))


def _tidied(
    function: Function, w: Vector, z: Vector, operator: Operator, errors: Vector, terms: Vector
) -> Iterator[Vector]:
    """z with what F holds put on the bounds, and then z with more and more noise taken out."""
    f = function.value(z)
    magnitudes = operator.magnitudes
    failing = errors > NEAR
    bound = np.where(f > 0, function.lower, function.upper)
    # An unknown goes to its bound if that matters less to every row than its own row misses by.
    matters = np.abs(z - bound) * times(magnitudes.T, ~failing / (terms + TINY))
    own = np.abs((z - bound) * operator.matrix.diagonal()) < np.abs(f)
    pushed = (w == 0) & (z != bound) & own & (matters < errors)
    if pushed.any():
        yield np.where(pushed, bound, z)
    rest = np.where(np.abs(z - function.lower) < np.abs(z), function.lower, function.clip(0 * z))
    rest = np.where(np.abs(z - function.upper) < np.abs(z - rest), function.upper, rest)
    size = max(largest(z), largest(function.typical))
    zeroed = 0
    for share in _NOISE_SHARES:
        noise = (w == 0) & (z != rest) & (np.abs(z - rest) <= share * size)
        touched = noise | (times(magnitudes, 1.0 * noise) > 0)
        if noise.sum() > zeroed and touched[failing].all():
            zeroed = noise.sum()
            yield np.where(noise, rest, z)


def _faded(function: Function, z: Vector, terms: Vector) -> Vector:
    """1 for a row that only tends to zero, as exp(−z) does: on the way back it is still tiny."""
    sizes = function.sizes()
    faded = np.zeros(z.size)
    if not np.count_nonzero(terms <= _FADED * sizes):
        return faded
    origin = function.origin()
    free = (function.lower < z) & (z < function.upper) & (np.abs(function.value(z)) <= TINY)
    flat = free & (terms <= _FADED * sizes)
    outward = np.where(np.abs(z) > np.abs(origin), z - origin, 0.0)
    if flat.any():
        sizes = np.abs(function.value(z - outward))
        flat &= sizes > TINY
    for k in range(1, _RETREATS):
        if not flat.any():
            break
        back = np.abs(function.value(z - outward + _RETREAT**k * outward))
        faded[flat & (back > TINY) & (back <= _FADED * sizes)] = 1.0
        flat &= back <= TINY
    return faded
