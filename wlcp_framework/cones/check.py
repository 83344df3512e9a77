"""What "solved" and "infeasible" mean on cones. NaN fails every test here."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.cones.form import AffineProblem
from wlcp_framework.cones.product import Cones
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.measures import SUSPECT_ROUNDING
from wlcp_framework.values.arrays import EPSILON, Vector, largest, times, worst
from wlcp_framework.values.tolerances import BEYOND, MARGIN_NOISE, NEAR, ROUNDING, TINY

# A point on the boundary of a cone is there only to the rounding of a norm, so a certificate's
# −M′y may miss its cone by this share of its terms.
_MISS = 32 * EPSILON
# Cones below each of these shares of the largest are tried as zeros.
_NOISE = (1e-14, 1e-11, 1e-8)


def checked(problem: AffineProblem, x: Vector, tol: float) -> tuple[float, Vector, Vector]:
    """The error, x and Mx + q of the best of x's projection and of that without its noise."""
    cones = problem.form.cones
    if not np.isfinite(x).all():
        return np.inf, x, x
    best = _error(problem, x := cones.project(x), tol)
    if best[0] > tol and _whole_error(problem, x, best[2]) <= max(tol, NEAR):
        weighted = (cones.largest(problem.weights) > 0)[cones.owner]
        for tidy in without_noise(cones, x / problem.units, 1.0):
            found = _error(problem, np.where((tidy != 0) | weighted, x, 0.0), tol)
            best = found if found[0] < best[0] else best
    return best


def without_noise(cones: Cones, z: Vector, size: float) -> Iterator[Vector]:
    """z with more and more of its cones as zeros, where they are small beside `size`."""
    sizes = cones.largest(z)[cones.owner]
    previous = z
    for share in _NOISE:
        if not np.array_equal(tidy := z * (sizes > share * size), previous):
            yield (previous := tidy)


def _error(problem: AffineProblem, x: Vector, tol: float) -> tuple[float, Vector, Vector]:
    cones = problem.form.cones
    w = problem.weights
    s = times(problem.M, x) + problem.q
    whole = _whole_error(problem, x, s)
    if not whole <= max(tol, NEAR):
        return worst(whole), x, s
    terms = times(problem.magnitudes, np.abs(x)) + np.abs(problem.q)
    if EPSILON * largest(terms) > SUSPECT_ROUNDING * largest(problem.q):
        whole = _whole_error(problem, x, s := exact_affine(problem.M, x, problem.q))
    # s is measured against its cone's terms, and x by how much it matters to any cone.
    terms = cones.largest(terms)[cones.owner] + TINY
    reach = cones.largest(times(problem.magnitudes.T, 1 / terms))[cones.owner]
    reach = np.where(reach > 0, reach, problem.form.units**-2 / terms)
    weight = cones.largest(w)[cones.owner]
    own = _natural(cones, x, s / terms, w / terms, np.where(weight > 0, np.inf, reach))
    rounding = ROUNDING * np.sqrt(cones.sizes)[cones.owner] * cones.largest(x)[cones.owner] * terms
    excess = np.maximum(np.abs(cones.product(x, s) - w) - rounding, 0.0)
    return worst(whole, own, largest(excess[weight > 0] / weight[weight > 0])), x, s


def _whole_error(problem: AffineProblem, x: Vector, s: Vector) -> float:
    """The natural residual against the data as a whole, in given and in balanced units."""
    form = problem.form
    w = problem.weights
    m = float(form.units.min(initial=np.inf)) ** -2 or 1.0
    scale = max(largest(problem.q), m**0.5 * largest(w) ** 0.5) or 1.0
    balanced = x / problem.units, s * form.units / form.size, form.w
    return worst(
        _natural(form.cones, x, s / scale, w / scale, m / scale),
        _natural(form.cones, *balanced, 1.0),
    )


def _natural(cones: Cones, x: Vector, s: Vector, w: Vector, factor: Vector | float) -> float:
    """The largest residual of factor·x and s. The factor is cut so that x cannot drown s."""
    factor = np.minimum(factor, 1 / (cones.largest(x)[cones.owner] + TINY))
    # Beside the boundary, the side on which a huge s lies is lost in rounding.
    low, high = cones.extremes(s)
    doubt = EPSILON * largest(high[np.abs(low) < ROUNDING * high])
    return largest(cones.residual(factor * x, s, factor * w)) + doubt


def proves_infeasible(problem: AffineProblem, y: Vector) -> bool:
    """Whether y and −M′y are in the cone and q′y < 0, so that no x in it has Mx + q in it.

    M′y is summed exactly. Each cone may be missed only by the rounding of its own terms, and only
    where the terms of any feasible point would then be `BEYOND` times the data.
    """
    cones = problem.form.cones
    q = problem.q
    if y.shape != q.shape or not np.isfinite(y).all():
        return False
    margin = -float(q @ y)
    data = float(cones.largest(q) @ cones.largest(y))
    low, high = cones.extremes(y)
    if not (margin > MARGIN_NOISE * data and (low >= 0).all()):
        return False
    allowed = min(_MISS, margin / data / BEYOND)
    if (low < (ROUNDING - allowed) * high).any():  # Rounding could have put y inside.
        return False
    terms = cones.sum(times(problem.magnitudes.T, np.abs(y)))
    slope = exact_affine(problem.M.T, y, 0.0 * y)
    low, high = cones.extremes(-slope)
    missed = EPSILON * high - low + cones.largest(slope * cones.free)
    return bool((missed <= allowed * terms).all())
