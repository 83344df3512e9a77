"""The check of forces against Coulomb's law."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wlcp_framework.cones.form import AffineProblem
from wlcp_framework.models.friction.law import Law, norm
from wlcp_framework.problems.check import Correction, Residual, error_of
from wlcp_framework.problems.data_sizes import own_sizes
from wlcp_framework.values.arrays import EPSILON, Vector, largest, worst
from wlcp_framework.values.point import Point
from wlcp_framework.values.tolerances import NEAR, TINY


def contact_error(problem: AffineProblem, law: Law, r: Vector, u: Vector, tol: float) -> float:
    """Above 1e-6 it is the error against the data alone, so that a nearer point is never worse."""
    whole = law.whole_error(r, u)
    near = max(tol, NEAR)
    if not whole <= near:
        return whole
    residual = ContactResidual(problem, law, r, u)
    error = error_of(residual, tol)
    if error <= near:
        return error
    return max(near * (1 + EPSILON + whole), largest(residual.missed / residual.sizes))


class ContactResidual(Residual):
    """Each contact is held to its own terms in one entry, and to its data in a second.

    Its data is |q|₂ over its island: the contacts that W couples with it. A last entry holds the
    norm over all contacts to the whole |q|₂.
    """

    def __init__(self, problem: AffineProblem, law: Law, r: Vector, u: Vector) -> None:
        self._problem = problem
        self._law = law
        self._r = r
        terms = law.terms(r)
        self._sums = terms.max(axis=1) + TINY
        self._own = np.abs(law.own_errors(r, u, terms)).max(axis=1) * self._sums
        self._unlimited = np.full(self._sums.size, np.inf)
        self.missed = self._missed(r, u)
        self.terms = np.concatenate([self._sums, self._unlimited, [np.inf]])

    def data_sizes(self) -> Iterator[Vector]:
        yield self._as_sizes(np.abs(self._law.q).max(axis=1))
        yield self.sizes

    def rounding(self) -> Vector:
        loaded = EPSILON * self._sums * (self._r[:, 0] > 0)
        return np.concatenate([loaded, loaded, [norm(loaded)]])

    def summed_exactly(self) -> Vector:
        return self._missed(self._r, self._exact)

    def corrections(self) -> Iterator[Correction]:
        problem = self._problem
        form = problem.form
        r = self._r
        z = problem.unknowns(Point(r.ravel(), self._exact.ravel()))
        units = problem.units[: r.size]
        slack = np.zeros(z.size)
        slack[: r.size] = units / form.size**2 * self._exact.ravel()
        for step in form.corrections(z, slack):
            change = units * step[: r.size]
            u = self._exact + self._law.W.times(change).reshape(r.shape)
            left = self._missed(r + change.reshape(r.shape), u)
            yield Correction(largest(step) / (largest(z) + TINY), worst(largest(left / self.sizes)))

    def _missed(self, r: Vector, u: Vector) -> Vector:
        residual = self._law.natural_residual(r, u)
        return np.concatenate([self._own, np.abs(residual).max(axis=1), [norm(residual)]])

    @cached_property
    def _exact(self) -> Vector:
        law = self._law
        return law.W.exact_affine(self._r.ravel(), law.q.ravel()).reshape(law.q.shape)

    @cached_property
    def sizes(self) -> Vector:
        """Of the data."""
        law = self._law
        whole = law.scale or 1.0
        islands = self._problem.islands[: law.mu.size]
        data = whole * np.sqrt(np.bincount(islands, ((law.q / whole) ** 2).sum(axis=1)))[islands]
        return self._as_sizes(data)

    def _as_sizes(self, data: Vector) -> Vector:
        sizes = own_sizes(data, np.ones(data.size))
        return np.concatenate([self._unlimited, sizes, [self._law.scale or 1.0]])
