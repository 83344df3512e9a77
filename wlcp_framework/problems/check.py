"""What "solved" means. NaN fails every test here.

A point must hold against the data as a whole, and in each row's own terms d = |M||z| + |q|.
Neither is enough alone: one large entry of q blinds the first, and a large z the second.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.measures import (
    DROWNED,
    SUSPECT_ROUNDING,
    drowns_data,
    error_in_parts,
    product_error,
    row_errors,
    whole_error,
)
from wlcp_framework.problems.noise import term_floors
from wlcp_framework.problems.tidying import tidied
from wlcp_framework.values.arrays import EPSILON, Vector, largest, relative, worst
from wlcp_framework.values.point import frozen_vector

# Rows are looked at once the error of the whole is below this, or below the tolerance.
NEAR = 1e-6
# Terms below this have lost digits to underflow.
TINY = 1e-290


class Checked(NamedTuple):
    """An error, and the point that it is of: the one given, or that with its noise set to zero."""

    error: float
    z: Vector
    slack: Vector
    """Mz + q."""
    settled: Vector | None = None
    """The slack of a point that is near a solution, with its rounding errors taken out."""
    terms: Vector | None = None
    """|M||z| + |q| at such a point."""


def checked(form: BoxForm, z: Vector, tol: float, leeway: float = 1.0) -> Checked:
    """The relative error of z. Where that is far above `tol` it is the error of the whole.

    A problem that checks the whole in its own terms may have that error divided by `leeway`.
    """
    if form.operator.compiled and (passed := _passed_compiled(form, z, tol)) is not None:
        return passed
    slack = form.slack(z)
    whole = whole_error(form, z, slack)
    if not whole <= max(tol * leeway, NEAR):
        rounding = relative(DROWNED * EPSILON * form.operator.magnitude * largest(z), form.scale)
        if not (whole <= rounding < np.inf and form.operator.entries is not None):
            missed = product_error(z, slack, form.w, form.terms(z)) if form.weighted else 0.0
            return Checked(worst(whole / leeway, missed), z, slack)
    if not np.array_equal(inside := form.clip(z), z):
        z = inside
        slack = form.slack(inside)
    found = _thoroughly(form, z, slack, leeway)
    whole = whole / leeway
    # An interior point whose rows only lag the whole needs another iteration, not tidying.
    lagging = found.error <= DROWNED * whole and (whole > tol or not (z == form.lower).any())
    if found.error <= tol or lagging:
        return found
    found = _best_tidied(form, found, tol, leeway)
    if whole > tol:
        return found._replace(error=max(found.error, whole))
    floors = term_floors(form.q, form.operator, form.working_scale) if found.error > tol else None
    floored = found if floors is None else _thoroughly(form, z, slack, leeway, floors)
    return floored if floored.error < found.error else found


def _best_tidied(form: BoxForm, found: Checked, tol: float, leeway: float) -> Checked:
    for tidy in tidied(form, found.z, found.slack):
        slack = form.slack(tidy)
        if whole_error(form, tidy, slack) / leeway >= min(found.error, max(tol, NEAR)):
            break
        found = min(found, _thoroughly(form, tidy, slack, leeway), key=lambda c: c.error)
        if found.error <= tol:
            break
    return found


def _passed_compiled(form: BoxForm, z: Vector, tol: float) -> Checked | None:
    """The verdict of the compiled twin, where that is a sure pass."""
    check = _scalar_twin()
    M = form.operator.matrix
    sums = np.empty((4, z.size))
    data = form.q, form.w, form.lower, form.upper, frozen_vector(z), sums
    if isinstance(M, np.ndarray):
        error, sure = check.dense_error(frozen_vector(M), *data)
    else:
        error, sure = check.sparse_error(M.indptr, M.indices, frozen_vector(M.data), *data)
    if not (sure and error <= tol):
        return None
    sums.setflags(write=False)
    return Checked(error, z, sums[check.SLACK], sums[check.SETTLED], sums[check.TERMS])


@cache
def _scalar_twin() -> Any:
    from wlcp_framework.native import check  # It imports numba.

    return check


def _thoroughly(
    form: BoxForm, z: Vector, slack: Vector, leeway: float, floors: Vector | None = None
) -> Checked:
    operator = form.operator
    w = form.w
    magnitudes = np.abs(form.q) + TINY
    terms = bound = operator.least_terms(z) + magnitudes
    terms = terms if floors is None else terms + floors
    errors, holding = row_errors(form, z, slack, terms)
    binding = ~holding | (np.abs(slack) <= NEAR * terms)
    if form.noise is not None:
        errors = errors * (terms > form.noise)
        binding = binding & (terms > form.noise)
    error = largest(errors)
    if form.weighted:
        bound = bound if operator.entries is not None else operator.bound_terms(z) + magnitudes
        error = worst(error, product_error(z, slack, w, bound))
    whole = whole_error(form, z, slack)
    rounding = relative(EPSILON * largest(terms * binding), form.scale_at(z))
    doubtful = error <= NEAR and whole <= max(NEAR, DROWNED * rounding)
    if doubtful and rounding <= SUSPECT_ROUNDING:
        doubtful = leeway == 1 and drowns_data(form, z, terms * binding, error)
    if doubtful:
        if operator.entries is not None and (form.weighted or rounding > SUSPECT_ROUNDING):
            slack = exact_affine(operator.entries, z, form.q)
            whole = whole_error(form, z, slack)
        whole = worst(whole, error_in_parts(form, z, slack, bound, binding))
    settled = np.where(holding, slack, 0.0)
    if form.weighted:
        settled = np.where(w > 0, w / z, settled)
    return Checked(worst(error, whole / leeway), z, slack, settled, bound)
