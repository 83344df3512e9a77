"""What "infeasible" means. NaN fails every test here.

A certificate y makes y′(Mz + q) negative for every z within the bounds, though it is not negative
at a solution. For a WLCP that is y ≥ 0, q′y < 0 and M′y ≤ 0. Doubles can seldom hold such a y
exactly. One that misses M′y ≤ 0 by rounding only *suggests* that there is no solution. It *proves*
so if an exact certificate is shown to lie beside it.
"""

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.rank import has_rank_at_most
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Matrix, Vector, largest, times
from wlcp_framework.values.halt import DENSE_PACE, require_time
from wlcp_framework.values.tolerances import BEYOND, MARGIN_NOISE, MISS

# A miss above this cannot be the rounding of a product in doubles.
_PLAINLY_MISSED = 1e-11
# The certificates of networks and of integer data are often exact when cut to so many bits.
_SHORT_BITS = 30
# Entries of M′y below each of these shares of their terms are tried as exact zeros.
_VANISHING_SHARES = (1e-14, 1e-9)
# Singular values below this share of the largest count as zero, if the exact rank agrees.
_LEAST_SINGULAR_VALUE = 1e-11
# An exact certificate is looked for within this relative distance of y.
_FARTHEST_NEIGHBOUR = 1e-4
# The limit on the entries of the dense system that is solved to find it.
_MOST_ENTRIES = 4_000_000
# Multiplications in a singular value decomposition, for each entry and each singular value.
SVD_COST = 30


def suggests_infeasible(form: BoxForm, y: Vector) -> bool:
    """Whether y is a certificate up to rounding, so that any solution would be lost in that."""
    entries = _entries(form)
    if entries is None or y.shape != form.q.shape or not np.isfinite(y).all():
        return False
    if (y[np.isfinite(form.lower)] < 0).any() or (y[np.isfinite(form.upper)] > 0).any():
        return False
    y = _normalised(y)
    transposed = entries.T
    terms = times(abs(transposed), np.abs(y))
    if not _miss(form, times(transposed, y), terms) <= _PLAINLY_MISSED:
        return False
    slope = exact_affine(transposed, y, np.zeros(y.size))
    margin = _margin(form, y, slope, terms)
    return margin > 0 and _miss(form, slope, terms) <= min(MISS, margin / BEYOND)


def proves_infeasible(form: BoxForm, y: Vector) -> bool:
    """Whether y suggests it, and is an exact certificate or lies beside one."""
    entries = _entries(form)
    if entries is None or not suggests_infeasible(form, y):
        return False
    transposed = sp.csr_array(entries.T)
    y = _normalised(y)
    fractions, exponents = np.frexp(y / largest(y))
    short = np.ldexp(np.rint(np.ldexp(fractions, _SHORT_BITS)), exponents - _SHORT_BITS)
    if any(_is_exact(form, transposed, candidate) for candidate in (y, short)):
        return True
    return any(_has_exact_neighbour(form, transposed, y, share) for share in _VANISHING_SHARES)


def miss_of(form: BoxForm, y: Vector) -> float:
    """How far M′y misses its signs in doubles, as a share of its terms."""
    operator = form.operator
    return _miss(form, times(operator.matrix.T, y), times(operator.magnitudes.T, np.abs(y)))


def _entries(form: BoxForm) -> "Matrix | None":
    return form.operator.built if form.operator.buildable else form.operator.entries


def _normalised(y: Vector) -> Vector:
    """y times a power of two, so that nothing rounds and M′y cannot underflow."""
    return np.asarray(np.ldexp(y, -np.frexp(largest(y))[1]))


def _miss(form: BoxForm, slope: Vector, terms: Vector) -> float:
    """The largest share of its terms by which M′y rises towards a side that has no bound."""
    open_side = np.isinf(np.where(slope > 0, form.upper, form.lower)) & (slope != 0)
    return float((np.abs(slope[open_side]) / terms[open_side]).max(initial=0.0))


def _margin(form: BoxForm, y: Vector, slope: Vector, terms: Vector) -> float:
    """The least −y′(Mz + q) within the bounds, over its terms; 0 if noise could explain it."""
    corner = np.where(slope > 0, form.upper, form.lower)
    corner = np.where(np.isinf(corner), form.origin, corner)
    margin = -float(form.q @ y + slope @ corner)
    data = float(np.abs(form.q) @ np.abs(y) + terms @ np.abs(form.origin))
    noise = MARGIN_NOISE * (data + float(np.abs(slope) @ np.abs(corner)))
    if margin > noise and form.noise is not None:
        noise += float(np.abs(y) @ np.where(np.abs(form.q) <= form.noise, np.abs(form.q), 0.0))
    if not margin > noise:
        return 0.0
    return margin / data if data else np.inf


def _is_exact(form: BoxForm, transposed: Matrix, y: Vector) -> bool:
    slope = exact_affine(transposed, y, np.zeros(y.size))
    terms = times(abs(transposed), np.abs(y))
    return _miss(form, slope, terms) == 0 and _margin(form, y, slope, terms) > 0


def _has_exact_neighbour(form: BoxForm, transposed: Matrix, y: Vector, vanishing: float) -> bool:
    """Whether a small relative change in y makes the nearly vanishing entries of M′y exactly 0.

    Least squares finds that change. It is exact if the equations' exact rank is no more than their
    numerical rank: otherwise they are singular only to rounding, and no y solves them.
    """
    slope = exact_affine(transposed, y, np.zeros(y.size))
    terms = times(abs(transposed), np.abs(y))
    unbounded = np.isinf(form.lower) | np.isinf(form.upper)
    rows = np.flatnonzero(unbounded & (terms > 0) & (np.abs(slope) <= vanishing * terms))
    support = np.flatnonzero(y)
    if not 0 < rows.size * support.size <= _MOST_ENTRIES:
        return False
    require_time(SVD_COST * rows.size * support.size * min(rows.size, support.size) / DENSE_PACE)

    equations = sp.csr_array(transposed)[rows][:, support].toarray()
    shares = equations * y[support] / terms[rows, None]
    # Columns of one size keep the small entries of y from looking like a loss of rank.
    sizes = np.abs(shares).max(axis=0)
    sizes[sizes == 0] = 1.0
    missed = slope[rows] / terms[rows]
    scaled, _, rank, _ = np.linalg.lstsq(shares / sizes, -missed, rcond=_LEAST_SINGULAR_VALUE)
    change = np.zeros(y.size)
    change[support] = scaled / sizes
    if not largest(change) <= _FARTHEST_NEIGHBOUR:
        return False

    slope = slope + times(transposed, y * change)
    slope[rows] = 0.0
    if not (_miss(form, slope, terms) == 0 and _margin(form, y + y * change, slope, terms) > 0):
        return False
    return bool(rank == rows.size) or has_rank_at_most(equations, int(rank))
