"""The check of a point against a BoxForm."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.check import LEAST_WEIGHT, Correction, Residual, error_of
from wlcp_framework.problems.correction import newton_corrections, pressed, relative_step
from wlcp_framework.problems.data_sizes import block_sizes, own_sizes
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.measures import product_error, whole_error
from wlcp_framework.problems.tidying import on_bounds, without_noise
from wlcp_framework.values.arrays import EPSILON, Mask, Vector, largest, relative, worst
from wlcp_framework.values.point import frozen_vector
from wlcp_framework.values.tolerances import NEAR, ROUNDING, STEP_POWER, TINY

# Rounding can make the natural residual this share of m·|z|∞.
_ROUNDING_OF_NORM = 1e3 * EPSILON
# A correction whose relative size is between these is applied to the point.
_LEAST_APPLIED = 1e-14
_MOST_APPLIED = 0.1
# The limit on such steps of iterative refinement.
_MOST_REFINEMENTS = 6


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


class FormResidual(Residual):
    """r = Mz + q − w/z, but for the rows that hold their unknowns on a bound."""

    corrected: Vector | None = None
    """z after the correction that left least, if that is worth applying."""

    def __init__(self, form: BoxForm, z: Vector, slack: Vector, noise: Vector | None) -> None:
        self._form = form
        self._z = z
        self._slack = slack
        self._noise = noise
        self._held = self._held_by(slack)
        self._target = np.where(form.w > 0, form.w / z, 0.0) if form.weighted else form.w
        self.missed = self._missed(slack)
        self.terms = form.operator.least_terms(z) + (np.abs(form.q) + TINY)
        self._binding = ~self._held | (np.abs(slack) <= NEAR * self.terms)

    @property
    def settled(self) -> Vector:
        """The slack as it would be at the solution."""
        return np.where(self._held, self._slack, self._target)

    def data_sizes(self) -> Iterator[Vector]:
        form = self._form
        if (sizes := self._or_weights(form.row_data)).all():
            yield sizes
        yield self._or_weights(self._own_sizes)
        yield self._or_weights(self._block_sizes)

    def rounding(self) -> Vector:
        rounding = EPSILON * self.terms * self._binding
        return rounding if self._noise is None else np.maximum(rounding - self._noise, 0.0)

    def summed_exactly(self) -> Vector:
        return self._missed(self._exact_slack)

    def corrections(self) -> Iterator[Correction]:
        form = self._form
        z = self._z
        slack = self._exact_slack
        sizes = self._block_sizes
        units = form.scalings[0]
        weighted = form.w > 0
        curvature = np.where(weighted, self._target / z, 0.0)
        room = np.array([form.lower - z, form.upper - z])
        distance = np.minimum(np.abs(z), np.abs(room).min(axis=0))
        resolved = form.w > LEAST_WEIGHT * sizes * (sizes / form.operator.row_scales)
        balanced = form.balanced.operator
        beside_pairs = np.where(weighted, np.inf, self._least_of_pairs(resolved))
        least = np.inf
        for step in newton_corrections(balanced, units, curvature, slack - self._target, room):
            target = np.where(weighted, form.w / (z + step), 0.0)
            after = slack + form.operator.multiply(step) - target
            rounding = EPSILON * (np.abs(slack) + form.operator.least_terms(step))
            left = self._beyond_noise((np.abs(after) + rounding) * ~pressed(step, after, room))
            products = largest(left / np.where(resolved, target, beside_pairs))
            size = relative_step(step, z, distance, weighted, form.operator, units)
            leftover = largest(left / np.maximum(sizes, target))
            leftover = worst(leftover, min(products, 1.0) ** STEP_POWER)
            if leftover < least:
                least = leftover
                worthwhile = _LEAST_APPLIED < size < _MOST_APPLIED
                self.corrected = form.clip(z + step) if worthwhile else None
            yield Correction(size, leftover)

    @cached_property
    def _exact_slack(self) -> Vector:
        """A large LinearOperator has no entries to sum: its products are its definition."""
        operator = self._form.operator
        entries = operator.built if operator.buildable else operator.entries
        return self._slack if entries is None else exact_affine(entries, self._z, self._form.q)

    @cached_property
    def _own_sizes(self) -> Vector:
        return own_sizes(self._form.row_data, self._form.operator.row_scales)

    @cached_property
    def _block_sizes(self) -> Vector:
        """The data of a row that is far from binding says nothing of the others."""
        operator = self._form.operator
        data = self._form.row_data * self._binding
        sizes = block_sizes(data, operator.row_scales, operator.block_labels)
        return np.maximum(sizes, self._own_sizes)

    def _or_weights(self, sizes: Vector) -> Vector:
        """|r| ≤ tol·w/z says that |zs − w| ≤ tol·w."""
        if not self._form.weighted:
            return sizes
        weighted = self._form.w > 0
        return np.where(weighted, self._target, np.minimum(sizes, self._least_of_pairs(weighted)))

    def _least_of_pairs(self, pairs: Mask) -> Vector:
        """The least z or s of these weighted pairs, in each row's unit.

        A residual of that size in an unweighted row could be all that makes room for the weight.
        """
        rows = self._form.operator.row_scales
        return rows * float(np.minimum(self._z, self._target / rows)[pairs].min(initial=np.inf))

    def _held_by(self, slack: Vector) -> Mask:
        form = self._form
        held: Mask = self._z == np.where(slack > 0, form.lower, form.upper)
        return held & (form.w == 0) if form.weighted else held

    def _missed(self, slack: Vector) -> Vector:
        held = self._held if slack is self._slack else self._held_by(slack)
        return self._beyond_noise(np.where(held, 0.0, np.abs(slack - self._target)))

    def _beyond_noise(self, missed: Vector) -> Vector:
        return missed if self._noise is None else np.maximum(missed - self._noise, 0.0)


def checked(form: BoxForm, z: Vector, tol: float, compiled: bool = False) -> Checked:
    """The error of z, or of z tidied. Far from a solution it is the natural residual.

    With `compiled`, a kernel first tries the tests that need neither exact sums nor a correction.
    """
    if compiled and (passed := passed_compiled(form, z, tol)) is not None:
        return passed

    slack = form.slack(z)
    whole = whole_error(form, z, slack)
    if not _is_near(form, z, whole, tol):
        missed = product_error(z, slack, form.w, form.terms(z)) if form.weighted else 0.0
        return Checked(worst(whole, missed), z, slack)

    if not np.array_equal(inside := form.clip(z), z):
        z = inside
        slack = form.slack(inside)
    best = given = _judged(form, z, slack, tol)
    if best.error <= tol:
        return best

    for tidy in on_bounds(form, z, slack):
        best = _better(form, best, tidy, tol)
    if not _is_near(form, z, whole, tol, 0.0):
        return best._replace(error=max(best.error, whole))
    for tidy in without_noise(form, best.z):
        best = _better(form, best, tidy, tol)

    if best.error > tol and not form.weighted and form.noise is not None:
        for found in (best,) if best is given else (best, given):
            excused = _judged(form, found.z, found.slack, tol, form.noise)
            best = excused if excused.error < best.error else best
    return best


def _is_near(form: BoxForm, z: Vector, whole: float, tol: float, near: float = NEAR) -> bool:
    """Whether the natural residual is small, or within the rounding of a large z."""
    if whole <= max(tol, near):
        return True
    rounding = _ROUNDING_OF_NORM * form.operator.magnitude * largest(z)
    return whole <= relative(rounding, form.scale or 1.0) < np.inf


def _judged(
    form: BoxForm, z: Vector, slack: Vector, tol: float, noise: Vector | None = None
) -> Checked:
    """The check of z, or of z after iterative refinement by the check's own corrections."""
    residual = FormResidual(form, z, slack, noise)
    best = Checked(error_of(residual, tol), z, slack, residual.settled, residual.terms)
    for _ in range(_MOST_REFINEMENTS):
        if (refined := residual.corrected) is None:
            break
        slack = form.slack(refined)
        residual = FormResidual(form, refined, slack, noise)
        if not (error := error_of(residual, tol)) <= max(best.error / 2, ROUNDING):
            break
        best = Checked(error, refined, slack, residual.settled, residual.terms)
    if best.error > tol and form.weighted:
        missed = product_error(best.z, best.slack, form.w, form.terms(best.z))
        return best._replace(error=worst(best.error, missed))
    return best


def _better(form: BoxForm, best: Checked, tidy: Vector, tol: float) -> Checked:
    if best.error <= tol:
        return best
    slack = form.slack(tidy)
    if not _is_near(form, tidy, whole_error(form, tidy, slack), tol):
        return best
    found = _judged(form, tidy, slack, tol)
    return found if found.error < best.error else best


def passed_compiled(form: BoxForm, z: Vector, tol: float) -> Checked | None:
    """The check's compiled twin. It passes only what the check itself passes."""
    operator = form.operator
    if operator.entries is None:
        return None
    twin = _twin()
    M = operator.matrix
    sums = np.empty((twin.SUMS, z.size))
    data = form.q, form.w, form.lower, form.upper, frozen_vector(z), sums
    if type(M) is np.ndarray:
        error = twin.dense_error(frozen_vector(M), *data, tol)
    else:
        error = twin.sparse_error(M.indptr, M.indices, frozen_vector(M.data), *data, tol)
    if tol < error < np.inf:
        own = twin.own_error(*data[1:])
        if own > tol and form.has_noisy_data and form.noise is not None:
            twin.excuse(sums, frozen_vector(form.noise))
            own = twin.own_error(*data[1:])
        if own <= tol:
            blocks = operator.block_labels
            twin.widen(sums, np.zeros(z.size, np.intp) if blocks is None else blocks)
            error = max(own, twin.data_error(form.w, sums, tol))
    if not error <= tol:
        return None
    sums.setflags(write=False)
    return Checked(error, z, sums[twin.SLACK], sums[twin.SETTLED], sums[twin.TERMS])


@cache
def _twin() -> Any:
    from wlcp_framework.native import check  # It imports numba.

    return check
