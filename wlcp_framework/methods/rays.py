"""Turn a rough direction into a certificate of infeasibility."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from wlcp_framework.interfaces.method import Search
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.refinement import REGULARIZATION, RefinedSolver
from wlcp_framework.methods.guess import Guess, newton_step
from wlcp_framework.problems.form import BoxForm, box_form
from wlcp_framework.problems.proofs import SVD_COST, miss_of, proves_infeasible, suggests_infeasible
from wlcp_framework.values.arrays import Vector, largest, times
from wlcp_framework.values.halt import DENSE_PACE, require_time
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.tolerances import QUICKLY_DECIDED

# Entries below each of these shares of the largest are tried as zeros.
_ZEROED_SHARES = (0.0, 1e-12, 1e-9, 1e-6, 1e-3)
# An iterate is worth reading as a ray once it is this much larger than the data.
_LEAST_RAY_GROWTH = 1e3
# In each round of refinement, entries of M′y below this share of their terms are taken to be 0.
_VANISHING_SHARES = (1e-6, 1e-9, 1e-12, 1e-13)
_LSQR_TOLERANCE = 1e-6
_LSQR_STEPS = 2000
# Up to this many entries, or this many times the nonzero ones, dense least squares is quicker and
# surer than LSQR.
_MOST_DENSE_ENTRIES = 250_000
_MOST_DENSE_WASTE = 10
# A null vector that holds to rounding ends the search if the matrix has more entries than this,
# and the vector moves at least this share of the unknowns. An exact one is then out of reach.
_MOST_SEARCHED_ENTRIES = 100_000
_LEAST_MOVED_SHARE = 0.1
_NULL_VECTOR_ROUNDS = 4


def certificates_along(form: BoxForm, z: Vector, search: Search) -> Iterator[Certificate]:
    """Where M is monotone and no point is feasible, the iterates run off along a certificate."""
    size = largest(z)
    if form.operator.entries is None or search.finished:
        return
    if not _LEAST_RAY_GROWTH * form.working_scale < form.operator.magnitude * size < np.inf:
        return
    search.enter("certificate")
    cone = recession(form)
    ray = cone.clip(z / size)
    yield from null_certificates(form, z)
    if (y := certificate_near(form, ray)) is not None:
        yield from worth_ending_on(form, y)
    held = (cone.lower == cone.upper) | (np.abs(ray) < np.abs(cone.slack(ray)) + _ZEROED_SHARES[2])
    ray = np.where(held, 0.0, ray)
    guess = newton_step(cone, Guess(ray, held), cone.slack(ray))
    if guess is not None and (y := certificate_near(form, guess.z)) is not None:
        yield from worth_ending_on(form, y)


def null_certificates(form: BoxForm, z: Vector) -> Iterator[Certificate]:
    """A null vector of M along z, if that is a certificate up to rounding."""
    cone = recession(form)
    y = _null_vector_near(cone, cone.clip(z / largest(z)))
    if y is not None and suggests_infeasible(form, y):
        yield Certificate(y)


def _null_vector_near(cone: BoxForm, ray: Vector) -> Vector | None:
    """For a semidefinite M too large for a linear program, the ray less its part in M's range.

    That is a rigid-body motion, where a load lifts an elastic body off its obstacle.
    """
    operator = cone.operator
    large = operator.structure == "sparse" and operator.matrix.nnz > _MOST_SEARCHED_ENTRIES
    spread = np.mean(np.abs(ray) > _ZEROED_SHARES[-1]) >= _LEAST_MOVED_SHARE
    if not (large and spread and operator.may_be_definite):
        return None
    diagonal = np.where(cone.lower == cone.upper, np.inf, 0.0)
    for _ in range(_NULL_VECTOR_ROUNDS):
        try:
            solver = RefinedSolver(operator, diagonal, REGULARIZATION * operator.magnitude)
            ray = ray - solver.solve(operator.multiply(ray))
        except np.linalg.LinAlgError:
            return None
        if not np.array_equal(inside := cone.clip(ray), ray):
            diagonal = np.where(inside == ray, diagonal, np.inf)
            ray = inside
    return ray / (largest(ray) or 1.0)


def worth_ending_on(form: BoxForm, y: Vector) -> Iterator[Certificate]:
    """y, if it is a proof, or if it holds to rounding and no later stage is likely to do better.

    A linear program may find an exact certificate among a few rows of a sparse matrix.
    """
    M = form.operator.matrix
    full = isinstance(M, np.ndarray) and 2 * np.count_nonzero(M) > M.size
    if (full and form.size > QUICKLY_DECIDED) or proves_infeasible(form, y):
        yield Certificate(y)


def certificate_near(form: BoxForm, y: Vector) -> Vector | None:
    """A certificate that holds to rounding, if y is one but for its last digits."""
    cone = recession(form)
    y = cone.clip(y / (largest(y) or 1.0))
    cleaned = [np.where(np.abs(y) > share, y, 0.0) for share in _ZEROED_SHARES]
    for candidate in reversed(cleaned):
        if suggests_infeasible(form, candidate):
            return candidate
    y = min(reversed(cleaned), key=lambda v: max(miss_of(form, v), _VANISHING_SHARES[1]))
    for vanishing in _VANISHING_SHARES:
        if not 0 < miss_of(form, y) <= _VANISHING_SHARES[0]:
            break
        y = cone.clip(_refined(form, y, vanishing))
        if suggests_infeasible(form, y):
            return y
    return None


def recession(form: BoxForm) -> BoxForm:
    """The recession problem: no q, no weights, and every finite bound at zero."""
    zeros = np.zeros(form.size)
    lower, upper = (np.where(np.isinf(bound), bound, 0.0) for bound in (form.lower, form.upper))
    return box_form(form.operator, zeros, zeros, lower, upper)


def _refined(form: BoxForm, y: Vector, vanishing: float) -> Vector:
    """The least relative change in y that takes the nearly vanishing entries of M′y to rounding."""
    require_time()
    transposed = sp.csr_array(form.operator.matrix.T)
    slope = exact_affine(transposed, y, 0.0 * y)
    terms = times(abs(transposed), np.abs(y))
    rows = np.flatnonzero(np.abs(slope) < max(vanishing, 10 * miss_of(form, y)) * terms)
    support = np.flatnonzero(y)
    missed = -slope[rows] / terms[rows]
    shares = sp.diags_array(1 / terms[rows]) @ (transposed[rows] @ sp.diags_array(y))[:, support]
    if (entries := rows.size * support.size) <= max(
        _MOST_DENSE_ENTRIES, _MOST_DENSE_WASTE * shares.nnz
    ):
        require_time(SVD_COST * entries * min(shares.shape) / DENSE_PACE)
        change = np.linalg.lstsq(shares.toarray(), missed, rcond=_VANISHING_SHARES[1])[0]
    else:
        change = lsqr(shares, missed, atol=0, btol=_LSQR_TOLERANCE, iter_lim=_LSQR_STEPS)[0]
    refined = y.copy()
    refined[support] += y[support] * change
    return refined
