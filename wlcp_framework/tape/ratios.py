"""A model's rows as logarithms of ratios, which have the same signs and are nearer to linear.

A row P − N, where P sums its positive terms and N its negative ones, becomes log(P/N). Where the
terms are products of powers, as in an economy, that is nearly linear in the logarithms of the
unknowns. So Newton's method converges from much further away.
"""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.system import System
from wlcp_framework.tape.square import Square
from wlcp_framework.tape.terms import Terms
from wlcp_framework.values.arrays import Sparse, Vector, times
from wlcp_framework.values.point import Point

# P and N may vanish, so both are raised by this share of the lesser at the start.
_PADDING = 1e-3


@attrs.frozen
class InRatios(NonlinearMethod):
    """Runs a method that yields points on the ratios of a model's rows."""

    stage = ""

    square: Square
    method: Method

    def iteration_limit(self) -> int:
        return self.method.iteration_limit()

    def steps(self, search: Search) -> Iterator[Step]:
        ratios = _Ratios(self.square.terms, system_of(search), start_of(search))
        for step in search.through(ratios).run(self.method):
            yield ratios.outward(step)


class _Ratios:
    """A Translation."""

    def __init__(self, terms: Terms, system: System, z: Vector) -> None:
        self._terms = terms
        self._system = system
        sums = self._sums(terms.values(z))
        lesser = sums.min(axis=0)
        sizes = sums.sum(axis=0) + times(abs(system.matrix(z)), system.function.typical)
        self._padding = np.where(lesser > 0, _PADDING * lesser, np.where(sizes > 0, sizes, 1.0))
        self.problem = NonlinearMCP(
            self._value,
            z,
            jacobian=self._jacobian,
            lower=system.lower,
            upper=system.upper,
            domain=(system.floor, system.ceiling),
        )

    def inward(self, point: Point) -> Point:
        return self.problem.point_at(self._system.unknowns(point))

    def outward(self, step: Step) -> Step:
        assert isinstance(step, Point)
        return self._system.point_at(self.problem.unknowns(step))

    def _sums(self, values: Vector) -> Vector:
        """P and N."""
        terms = self._terms
        parts = np.maximum(values, 0.0), np.maximum(-values, 0.0)
        return np.array([np.bincount(terms.rows, part, terms.size) for part in parts])

    def _value(self, z: Vector) -> Vector:
        positive, negative = self._sums(self._terms.values(z)) + self._padding
        return np.asarray(np.log(positive / negative))

    def _jacobian(self, z: Vector) -> Sparse:
        terms = self._terms
        values = terms.values(z)
        positive, negative = (self._sums(values) + self._padding)[:, terms.rows]
        # A term that is zero could join either sum.
        own = np.where(values > 0, positive, negative)
        own = np.where(values == 0, np.maximum(positive, negative), own)
        places = terms.rows, np.arange(values.size)
        summed: Any = sp.csr_array((1 / own, places), (terms.size, values.size))
        return sp.csr_array(summed @ terms.jacobian(z))
