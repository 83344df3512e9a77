"""What "solved" means for a nonlinear F. NaN fails every test here.

Each row must hold against its own terms |J||z| + |F − Jz| at the answer. Those terms grow without
end beside a pole or far out, so the row must also hold against its size at the start, and
against what F really does around the answer. Those two ratios are squared, so that they leave a
sound answer alone, and yet no loose tolerance passes a row that misses by all of its size.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.problems.check import NEAR, TINY
from wlcp_framework.problems.measures import product_error
from wlcp_framework.values.arrays import EPSILON, Matrix, Vector, largest, times, worst

# Rounding in a user's F is taken to be at most this share of a row's terms.
_ROUNDING = 1e3 * EPSILON
_LOOSER = 100.0  # Beside the rounding that the linear check allows.
# F is probed this share away from the answer.
_PROBE = 1e-3
# Unknowns within each of these shares of the largest from zero or a bound are tried there.
_NOISE = (1e-18, 1e-15, 1e-12, 1e-9, 1e-6)
# A row that is flat to this share of its size at the start may be zero only by rounding.
_FADED = 1e-12
_RETREAT = 0.8
_RETREATS = 200


def plus_diagonal(matrix: Matrix, diagonal: Vector) -> Matrix:
    """matrix + diag(diagonal), in the same storage."""
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    return sp.csr_array(matrix + sp.diags_array(diagonal))


def checked(function: Function, w: Vector, z: Vector, tol: float) -> tuple[float, Vector]:
    """The error, and the point that it is of: z, or z with its noise put on the bounds."""
    if not np.isfinite(function.value(z)).all():
        return np.inf, z
    J = function.jacobian(z)
    errors, terms = row_errors(function, w, z, J)
    error = worst(largest(errors))
    best = z
    if error > 0:
        for tidy in _tidied(function, w, z, J, errors, terms):
            found = worst(largest(row_errors(function, w, tidy, J)[0]))
            error, best = (found, tidy) if found < error or found <= tol else (error, best)
            if error <= tol:
                break
    if error <= tol:
        error = worst(largest(confirmed_errors(function, w, best)))
    return error, best


def row_errors(function: Function, w: Vector, z: Vector, J: Matrix) -> tuple[Vector, Vector]:
    """Each row's error and terms. A row that holds its unknown exactly on a bound has no error."""
    f = function.value(z)
    sizes = function.sizes()
    missed = _missed(function, w, z)
    terms = _terms(J, z, f)
    errors = missed / terms
    if w.any():
        distance = _distance(function, z)
        push = np.where(w > 0, w / distance, 0.0)
        # As the equation F = w/distance, whose terms cancel where the row is only met far out.
        own = _terms(plus_diagonal(J, np.where(w > 0, push / distance, 0.0)), z, f - push)
        errors = missed / own
        i = int(np.where(w > 0, np.abs(distance * f - w) / w, 0.0).argmax())
        product = product_error(np.abs(distance), np.sign(distance) * f, w, terms * _LOOSER)
        errors[i] = np.maximum(errors[i], min(product, 1.0))
        sizes = sizes + np.abs(push)
    beyond = np.where(sizes > 0, (missed - _ROUNDING * terms) / sizes, 0.0)
    whole = missed / (largest(sizes) or np.inf)
    errors = np.maximum(errors, np.minimum(np.maximum(beyond, whole), 1.0) ** 2)
    return np.where(np.isfinite(f), errors, np.inf), terms


def confirmed_errors(function: Function, w: Vector, z: Vector) -> Vector:
    """The rows' errors, where their terms count only as far as the values of F bear them out."""
    errors, terms = row_errors(function, w, z, function.jacobian(z))
    f = function.value(z)
    missed = _missed(function, w, z)
    random = np.random.default_rng(0)
    change = np.where(w > 0, _PROBE * np.abs(f), 0.0) + TINY
    for _ in range(2):
        shift = _PROBE * z * random.uniform(-1, 1, z.size)
        for probe in (z + shift, z - shift):
            if (missed > change * np.sqrt(errors + EPSILON)).any():
                moved = np.abs(function.value(probe) - f)
                change = np.maximum(change, np.where(np.isfinite(moved), moved, 0.0))
    constant = (change == TINY) & (missed <= _ROUNDING * terms)  # As a row of fixed unknowns is.
    errors = np.maximum(errors, np.where(constant, 0.0, np.minimum(missed / change, 1.0) ** 2))
    return np.maximum(errors, _faded(function, z, terms))


def _distance(function: Function, z: Vector) -> Vector:
    """z less its one finite bound."""
    return z - np.where(np.isfinite(function.lower), function.lower, function.upper)


def _missed(function: Function, w: Vector, z: Vector) -> Vector:
    f = function.value(z)
    held = np.where(f > 0, function.lower, function.upper) == z
    return np.abs(np.where(w > 0, f - w / _distance(function, z), np.where(held, 0.0, f)))


def _terms(J: Matrix, z: Vector, f: Vector) -> Vector:
    return times(abs(J), np.abs(z)) + np.abs(f - times(J, z)) + math.ulp(0.0)


def _tidied(
    function: Function, w: Vector, z: Vector, J: Matrix, errors: Vector, terms: Vector
) -> Iterator[Vector]:
    """z with what F holds put on the bounds, and then z with more and more noise taken out."""
    f = function.value(z)
    magnitudes = Operator(J).magnitudes
    failing = errors > NEAR
    bound = np.where(f > 0, function.lower, function.upper)
    # An unknown goes to its bound if that matters less to every row than its own row misses by.
    matters = np.abs(z - bound) * times(magnitudes.T, ~failing / (terms + TINY))
    own = np.abs((z - bound) * J.diagonal()) < np.abs(f)
    pushed = (w == 0) & (z != bound) & own & (matters < errors)
    if pushed.any():
        yield np.where(pushed, bound, z)
    rest = np.where(np.abs(z - function.lower) < np.abs(z), function.lower, function.clip(0 * z))
    rest = np.where(np.abs(z - function.upper) < np.abs(z - rest), function.upper, rest)
    size = max(largest(z), largest(function.typical))
    zeroed = 0
    for share in _NOISE:
        noise = (w == 0) & (z != rest) & (np.abs(z - rest) <= share * size)
        touched = noise | (times(magnitudes, 1.0 * noise) > 0)
        if noise.sum() > zeroed and touched[failing].all():
            zeroed = noise.sum()
            yield np.where(noise, rest, z)


def _faded(function: Function, z: Vector, terms: Vector) -> Vector:
    """1 for a row that only tends to zero, as exp(−z) does: on the way back it is still tiny."""
    origin = function.origin()
    sizes = function.sizes()
    free = (function.lower < z) & (z < function.upper) & (np.abs(function.value(z)) <= TINY)
    flat = free & (terms <= _FADED * sizes)
    faded = np.zeros(z.size)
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
