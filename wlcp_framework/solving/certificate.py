"""Look for a proof that no point is feasible. The search checks whatever is found."""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import Guess, newton_step
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Sparse, Vector, largest, times

# Entries below each of these shares of the largest are tried as zeros.
_NEGLIGIBLE = (0.0, 1e-12, 1e-9, 1e-6, 1e-3)
# An iterate is worth reading as a ray once it is this much larger than the data.
_FAR = 1e3
_LP_TOLERANCE = 1e-10
# The linear program costs more than all other stages on matrices with more entries than this.
_LP_ENTRIES = 1_500_000
_LP_PIVOTS_PER_UNKNOWN = 20
# Its answer can miss the check by a few digits, which least squares then supplies.
_REFINED = 1e-6
_LSQR_STEPS = 2000


def certify_from_ray(space: Workspace, z: Vector) -> None:
    """Where M is monotone and no point is feasible, the iterates run off along a certificate."""
    form, size = space.form, largest(z)
    if not _FAR * form.scale < form.operator.magnitude * size < np.inf:
        return
    space.run.enter("certificate")
    cone = _recession(form)
    ray = cone.clip(z / size)
    if _offer_cleaned(space, ray):
        return
    held = (cone.lower == cone.upper) | (np.abs(ray) < np.abs(cone.slack(ray)) + _NEGLIGIBLE[2])
    if (guess := newton_step(cone, Guess(np.where(held, 0.0, ray), held))) is not None:
        _offer_cleaned(space, guess.z)


def certify_by_lp(space: Workspace) -> None:
    """Minimise the largest value of y′(Mz + q) within the bounds, over y in the unit cube."""
    from scipy.optimize import linprog

    form, entries = space.form, space.form.operator.entries
    if entries is None or (matrix := sp.csr_array(entries)).nnz > _LP_ENTRIES:
        return
    space.run.check_time()
    space.run.enter("certificate")
    m, cone, identity = form.operator.magnitude, _recession(form), sp.eye_array(form.size).tocsc()
    below, above = np.isfinite(form.lower), np.isfinite(form.upper)
    # M′y = rise − fall with both nonnegative, and each only where that bound is finite.
    cost = np.concatenate([form.q, m * form.upper[above], -m * form.lower[below]])
    if not np.isfinite(cost.sum() / (form.scale or 1.0) + m):
        return
    extra = cost.size - form.size
    lower = np.concatenate([np.maximum(cone.lower, -1.0), np.zeros(extra)])
    upper = np.concatenate([np.minimum(cone.upper, 1.0), np.full(extra, np.inf)])
    equations: Any = sp.hstack([matrix.T / m, -identity[:, above], identity[:, below]])
    bounds: Any = np.column_stack([lower, upper])
    outcome = linprog(
        cost / (form.scale or 1.0),
        A_eq=equations,
        b_eq=np.zeros(form.size),
        bounds=bounds,
        options={
            "primal_feasibility_tolerance": _LP_TOLERANCE,
            "dual_feasibility_tolerance": _LP_TOLERANCE,
            "maxiter": 1000 + _LP_PIVOTS_PER_UNKNOWN * form.size,
            "time_limit": max(space.run.seconds_left, 0.0),
        },
    )
    if outcome.x is not None and not _offer_cleaned(space, y := cone.clip(outcome.x[: form.size])):
        _offer_cleaned(space, cone.clip(_refined(matrix, y)))


def _refined(matrix: Sparse, y: Vector) -> Vector:
    """The least relative change in y that takes the nearly vanishing entries of M′y to rounding."""
    y = np.where(np.abs(y) > _NEGLIGIBLE[1] * largest(y), y, 0.0)
    slope, terms = times(matrix.T, y), times(abs(matrix.T), np.abs(y))
    weights = np.where(np.abs(slope) < _NEGLIGIBLE[3] * terms, 1 / terms, 0.0)
    shares = sp.diags_array(weights) @ matrix.T @ sp.diags_array(y)
    change = lsqr(shares, -weights * slope, atol=0, btol=_REFINED, conlim=0, iter_lim=_LSQR_STEPS)
    return np.asarray(y + y * change[0])


def _recession(form: BoxForm) -> BoxForm:
    """The problem as seen from far away: no q, no weights, and every finite bound at zero."""
    zeros = np.zeros(form.size)
    lower, upper = (np.where(np.isinf(bound), bound, 0.0) for bound in (form.lower, form.upper))
    return attrs.evolve(form, q=zeros, w=zeros, lower=lower, upper=upper)


def _offer_cleaned(space: Workspace, y: Vector) -> bool:
    size = largest(y)
    return any(
        space.offer_certificate(np.where(np.abs(y) > share * size, y, 0.0)) for share in _NEGLIGIBLE
    )
