"""The check of a point against a problem on cones. Its rows are the cones and the free entries."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wlcp_framework.cones.cone import Spectrum
from wlcp_framework.cones.form import AffineProblem
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.check import LEAST_WEIGHT, Correction, Residual, error_of
from wlcp_framework.problems.data_sizes import block_sizes, group_maxima, own_sizes
from wlcp_framework.values.arrays import EPSILON, Mask, Vector, largest, times, worst
from wlcp_framework.values.tolerances import NEAR, ROUNDING, STEP_POWER, TINY

# Cones whose x is below each of these shares of the data are tried as zeros.
_NOISE_SHARES = (1e-14, 1e-11, 1e-8)
# A weighted x below this share of its s is known better from x∘s = w than from any iterate.
_TINY_BESIDE_SLACK = 1e-12
# The rounding of x∘s is excused while |x||s| is at most this multiple of the data's square.
MOST_EXCUSED = 1e3
# A residual in an unweighted cone could be all that makes room for a weight. So its data counts as
# at most this many times the least x or s that a weight needs.
MOST_BESIDE_WEIGHTS = 1e5


def checked(problem: AffineProblem, x: Vector, tol: float) -> tuple[float, Vector, Vector]:
    """The error, x and Mx + q, for x's projection or for that with its noise set to zero.

    Far from a solution the error is the natural residual in balanced units.
    """
    form = problem.form
    cones = form.cones
    if not np.isfinite(x).all():
        return np.inf, x, x
    try:
        x = cones.project(x)
        z = x / problem.units
        slack = form.slack(z)
        whole = worst(largest(cones.residual(z, slack, form.w)))
        if not whole <= max(tol, NEAR, ROUNDING * largest(z)):
            return whole, x, times(problem.M, x) + problem.q
        best = np.inf, x, x
        for tidy in _tidied(problem, x, slack):
            residual = ConeResidual(problem, tidy)
            error = error_of(residual, tol)
            best = (error, tidy, residual.slack) if error <= best[0] else best
            if error <= tol:
                break
    except np.linalg.LinAlgError:  # After an overflow.
        return np.inf, x, x
    return best


def _tidied(problem: AffineProblem, x: Vector, slack: Vector) -> Iterator[Vector]:
    """x with zeros in the cones where s is well inside, then in more and more of them; and x.

    Where such a cone has a weight and a tiny x, the first of these has w divided by s there.
    """
    form = problem.form
    cones = form.cones
    weighted = cones.largest(form.w) > 0
    lengths = cones.largest(x / problem.units)
    least_slack = cones.extremes(slack)[0]
    if (tiny := (weighted & (lengths < _TINY_BESIDE_SLACK * least_slack))[cones.owner]).any():
        parts = cones.each(form.w, np.where(tiny, slack, cones.identity))
        z = cones.joined(cone.divide(w, Spectrum(*cone.spectrum(s))) for cone, w, s in parts)
        yield np.where(tiny, problem.units * z, x)
    sizes = np.where(weighted, np.inf, lengths)
    held = sizes < least_slack
    seen = set()
    for zeros in (held, sizes == 0, *(held | (sizes <= share) for share in _NOISE_SHARES)):
        if (count := np.count_nonzero(zeros | (sizes == 0))) not in seen:
            seen.add(count)
            yield np.where(zeros[cones.owner], 0.0, x)


class ConeResidual(Residual):
    """In a cone without weight, r is the natural residual of m·x and s; with one, (x∘s − w)/|x|.

    All figures are in balanced units, where m = max(|s|/|x|, 1). So r is s where x is well inside,
    and the part of s outside the cone where x is 0.
    """

    def __init__(self, problem: AffineProblem, x: Vector) -> None:
        self._problem = problem
        self._form = form = problem.form
        self._cones = cones = form.cones
        self._x = x
        self._z = x / problem.units
        self._per_slack = form.units / form.size
        self._weights = cones.largest(form.w)
        self._weighted = self._weights > 0
        self.slack = times(problem.M, x) + problem.q
        self.missed, self._binding = self._missed(self._z, self._per_slack * self.slack)
        # An entry of a cone is known only to the rounding of that cone's largest.
        sizes = cones.largest(x)[cones.owner]
        terms = times(problem.magnitudes, sizes) + np.abs(problem.q)
        self.terms = cones.largest(self._per_slack * terms) + TINY
        self.terms = np.where(self._weighted, np.maximum(self.terms, self._targets), self.terms)

    def data_sizes(self) -> Iterator[Vector]:
        yield np.where(self._weighted, self._targets, np.minimum(self._own_sizes, self._room))
        yield np.where(self._weighted, self._targets, np.minimum(self._block_sizes, self._room))

    def rounding(self) -> Vector:
        return EPSILON * self.terms * self._binding

    def summed_exactly(self) -> Vector:
        return self._missed(self._z, self._exact_slack)[0]

    def corrections(self) -> Iterator[Correction]:
        form = self._form
        cones = self._cones
        sizes = self._block_sizes
        limits = np.where(self._weighted, sizes, np.minimum(sizes, self._room))
        for step in form.corrections(self._z, self._exact_slack):
            z = self._z + step
            slack = self._exact_slack + times(form.matrix, step)
            natural = cones.largest(cones.residual(z, slack, form.w))
            left = np.where(self._weighted, natural, self._missed(z, slack)[0])
            rounding = np.abs(self._exact_slack) + times(abs(form.matrix), np.abs(step))
            left += EPSILON * cones.largest(rounding) * self._binding
            both = cones.largest(z) * cones.largest(slack)
            excused = ROUNDING * np.minimum(both, MOST_EXCUSED * sizes * sizes)
            products = (cones.largest(cones.product(z, slack) - form.w) - excused).clip(0)
            missing = largest(products[self._resolved] / self._weights[self._resolved])
            lengths = cones.largest(self._z)
            distances = np.where(
                self._resolved, lengths, group_maxima(lengths, self._problem.islands)
            )
            yield Correction(
                largest(cones.largest(step) / (distances + TINY) * self._binding),
                worst(largest(left / limits), min(missing, 1.0) ** STEP_POWER),
            )

    def _missed(self, z: Vector, s: Vector) -> tuple[Vector, Vector]:
        """|r| in each cone, and 0 for a cone in which x is held at 0, or else 1."""
        cones = self._cones
        w = self._form.w
        low_z, high_z = cones.extremes(z)
        low_s, high_s = cones.extremes(s)
        size_s = np.maximum(high_s, -low_s)
        m = np.maximum(np.divide(size_s, high_z, out=np.ones_like(high_z), where=high_z > 0), 1.0)
        inside = (m * low_z >= (1 - ROUNDING) * size_s) & (low_z > ROUNDING * high_z)
        inside |= cones.free[cones.heads]
        held = (cones.largest(z) == 0) & (low_s > ROUNDING * high_s) & ~self._weighted
        # On the boundary, an eigenvalue is known only to the rounding of the largest.
        natural = cones.largest(cones.residual(m[cones.owner] * z, s, 0.0 * w))
        natural += EPSILON * (m * high_z + size_s)
        missed = np.where(inside, cones.largest(s), np.where(held, 0.0, natural))
        if self._weighted.any():
            products = cones.largest(cones.product(z, s) - w) / (cones.largest(z) + TINY)
            missed = np.where(self._weighted, np.maximum(products, -low_s), missed)
        return missed, 1.0 - held

    @cached_property
    def _targets(self) -> Vector:
        """|r| ≤ tol·|w|/|x| says that |x∘s − w| ≤ tol·|w|."""
        return self._weights / (self._cones.largest(self._z) + TINY)

    @cached_property
    def _resolved(self) -> Mask:
        return self._weights > LEAST_WEIGHT * self._block_sizes**2

    @cached_property
    def _room(self) -> float:
        both = self._z, self._per_slack * self.slack
        larger = np.maximum(*map(self._cones.largest, both)) + TINY
        least = (self._weights / larger)[self._resolved].min(initial=np.inf)
        return MOST_BESIDE_WEIGHTS * float(least)

    @cached_property
    def _exact_slack(self) -> Vector:
        return self._per_slack * exact_affine(self._problem.M, self._x, self._problem.q)

    @cached_property
    def _data(self) -> Vector:
        return np.maximum(self._cones.largest(self._form.q), np.sqrt(self._weights))

    @cached_property
    def _own_sizes(self) -> Vector:
        return own_sizes(self._data, np.ones(self._data.size))

    @cached_property
    def _block_sizes(self) -> Vector:
        """The data of a cone that is far from binding says nothing of the others."""
        data = self._data * self._binding
        sizes = block_sizes(data, np.ones(data.size), self._problem.islands)
        return np.maximum(sizes, self._own_sizes)
