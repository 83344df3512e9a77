"""The check of forces against Coulomb's law."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wlcp_framework.cones.form import AffineProblem
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.models.friction.law import Law, norm
from wlcp_framework.problems.check import Correction, Residual, error_of
from wlcp_framework.problems.data_sizes import own_sizes
from wlcp_framework.values.arrays import EPSILON, Vector, largest, times, worst
from wlcp_framework.values.tolerances import NEAR, TINY


def contact_error(problem: AffineProblem, law: Law, r: Vector, u: Vector, tol: float) -> float:
    """Far from a solution it is the error of the whole."""
    whole = law.whole_error(r, u)
    if not whole <= max(tol, NEAR):
        return whole
    return error_of(ContactResidual(problem, law, r, u), tol)


class ContactResidual(Residual):
    """Each contact is held to its own terms in one entry, and to its data in a second.

    Its data is |q|₂ over its island: the contacts that W couples with it. A last entry holds the
    norm over all contacts to the whole |q|₂.
    """

    def __init__(self, problem: AffineProblem, law: Law, r: Vector, u: Vector) -> None:
        self._problem = problem
        self._law = law
        self._r = r
        terms = times(law.magnitudes, np.abs(r.ravel())).reshape(r.shape) + np.abs(law.q)
        self._sums = terms.max(axis=1) + TINY
        self._own = np.abs(law.own_errors(r, u, terms)).max(axis=1) * self._sums
        self._unlimited = np.full(self._sums.size, np.inf)
        self.missed = self._missed(r, u)
        self.terms = np.concatenate([self._sums, self._unlimited, [np.inf]])

    def data_sizes(self) -> Iterator[Vector]:
        yield self._as_sizes(np.abs(self._law.q).max(axis=1))
        yield self._sizes

    def rounding(self) -> Vector:
        loaded = EPSILON * self._sums * (self._r[:, 0] > 0)
        return np.concatenate([loaded, loaded, [norm(loaded)]])

    def summed_exactly(self) -> Vector:
        return self._missed(self._r, self._exact)

    def corrections(self) -> Iterator[Correction]:
        problem = self._problem
        form = problem.form
        r = self._r
        z = np.divide(r.ravel(), problem.units, out=np.zeros(r.size), where=problem.units > 0)
        for step in form.corrections(z, problem.units / form.size**2 * self._exact.ravel()):
            change = problem.units * step
            u = self._exact + times(self._law.W, change).reshape(r.shape)
            left = self._missed(r + change.reshape(r.shape), u)
            yield Correction(
                largest(step) / (largest(z) + TINY), worst(largest(left / self._sizes))
            )

    def _missed(self, r: Vector, u: Vector) -> Vector:
        residual = self._law.natural_residual(r, u)
        return np.concatenate([self._own, np.abs(residual).max(axis=1), [norm(residual)]])

    @cached_property
    def _exact(self) -> Vector:
        law = self._law
        return exact_affine(law.W, self._r.ravel(), law.q.ravel()).reshape(law.q.shape)

    @cached_property
    def _sizes(self) -> Vector:
        law = self._law
        whole = law.scale or 1.0
        islands = self._problem.islands
        data = whole * np.sqrt(np.bincount(islands, ((law.q / whole) ** 2).sum(axis=1)))[islands]
        return self._as_sizes(data)

    def _as_sizes(self, data: Vector) -> Vector:
        sizes = own_sizes(data, np.ones(data.size))
        return np.concatenate([self._unlimited, sizes, [self._law.scale or 1.0]])
