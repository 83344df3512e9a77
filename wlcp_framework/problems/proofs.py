"""What "infeasible" means. NaN fails every test here."""

import numpy as np

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.rational import is_feasible
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import EPSILON, Matrix, Vector, largest, times

# M′y may miss its sign by this share of its terms: the rounding of y, and of M's own entries.
MISS = 4 * EPSILON
# Even so, the terms of any feasible point must be this many times the data that they cancel.
BEYOND = 1e8
# A margin below this share of its own terms could be the rounding of the user's sums.
MARGIN_NOISE = 1e-12
# Up to this order a miss is not excused: the question is decided in rational arithmetic.
DECIDED_EXACTLY = 3
# A miss above this cannot be the rounding of a product in doubles.
_PLAINLY_MISSED = 1e-11


def proves_infeasible(form: BoxForm, y: Vector) -> bool:
    """Whether y′(Mz + q) is negative for every z within the bounds, though no solution's is.

    For a WLCP: y ≥ 0, q′y < 0 and M′y ≤ 0. The last, summed exactly, may be missed only by so
    little that no solution could be told from rounding in doubles.
    """
    entries = form.operator.built if form.operator.buildable else form.operator.entries
    if entries is None or y.shape != form.q.shape or not np.isfinite(y).all():
        return False
    if (y[np.isfinite(form.lower)] < 0).any() or (y[np.isfinite(form.upper)] > 0).any():
        return False
    y = np.ldexp(y, -np.frexp(largest(y))[1])  # Exact, and M′y cannot vanish for a tiny y.
    terms = times(abs(entries.T), np.abs(y))
    if not _miss(form, times(entries.T, y), terms) <= _PLAINLY_MISSED:
        return False
    slope = exact_affine(entries.T, y, np.zeros(y.size))
    corner = np.where(slope > 0, form.upper, form.lower)
    corner = np.where(np.isinf(corner), form.origin, corner)
    margin = -float(form.q @ y + slope @ corner)
    data = float(np.abs(form.q) @ np.abs(y) + terms @ np.abs(form.origin))
    noise = MARGIN_NOISE * (data + float(np.abs(slope) @ np.abs(corner)))
    if form.noise is not None:
        noise += float(np.abs(y) @ np.where(np.abs(form.q) <= form.noise, np.abs(form.q), 0.0))
    miss = _miss(form, slope, terms)
    if not (margin > noise and miss <= min(MISS, margin / data / BEYOND if data else MISS)):
        return False
    return miss == 0 or form.size > DECIDED_EXACTLY or not _is_exactly_feasible(form, entries)


def miss_of(form: BoxForm, y: Vector) -> float:
    """How far M′y misses its signs in doubles, as a share of its terms."""
    operator = form.operator
    return _miss(form, times(operator.matrix.T, y), times(operator.magnitudes.T, np.abs(y)))


def _miss(form: BoxForm, slope: Vector, terms: Vector) -> float:
    """The largest share of its terms by which M′y rises towards a side that has no bound."""
    open_side = np.isinf(np.where(slope > 0, form.upper, form.lower)) & (slope != 0)
    return float((np.abs(slope[open_side]) / terms[open_side]).max(initial=0.0))


def _is_exactly_feasible(form: BoxForm, entries: Matrix) -> bool:
    slack = np.column_stack([as_dense(entries), form.q])
    z = np.eye(form.size)
    rows = [
        slack[np.isinf(form.upper)],
        -slack[np.isinf(form.lower)],
        np.column_stack([z, -form.lower])[np.isfinite(form.lower)],
        np.column_stack([-z, form.upper])[np.isfinite(form.upper)],
    ]
    return is_feasible(np.vstack(rows))
