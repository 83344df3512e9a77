"""What a problem and its copies with other data have in common."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver
from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.reordered import BandOrder, ReorderedBand
from wlcp_framework.nonlinear.differences import Colouring, coloured
from wlcp_framework.values.arrays import Matrix, Sparse

# Above this order, no band that is worth trying is faster than the general sparse solvers.
_LARGEST_BAND_ORDER = 3000
# An order serves a Jacobian with other entries while its band is at most this many times as wide.
_MOST_BAND_GROWTH = 1.5


class Structure:
    """The Jacobian's pattern and its analyses, each made when it is first needed."""

    def __init__(self, sparsity: "Sparse | None") -> None:
        self.sparsity = sparsity
        self._band: BandOrder | None = None
        self._latest: Operator | None = None

    @cached_property
    def colouring(self) -> Colouring | None:
        """The groups of columns that differences can take together."""
        return None if self.sparsity is None else coloured(self.sparsity)

    def operator(self, J: Matrix, solver: LinearSolver | None) -> Operator:
        """A Jacobian, in any units, ready to be factorised in the ordering of the earlier ones."""
        operator = Operator(J, solver)
        if solver is not None or isinstance(J, np.ndarray):
            return operator
        if 0 < operator.size <= _LARGEST_BAND_ORDER:
            order = self._band or BandOrder(J if self.sparsity is None else self.sparsity)
            self._band = order
            if order.pays:
                operator.factorize = Fallbacks(partial(self._band_ways, J))
                return operator
        operator.inherit(self._latest or operator)
        self._latest = operator
        return operator

    def _band_ways(self, J: Sparse) -> Iterator[Factorize]:
        assert self._band is not None
        band = ReorderedBand(self._band, J)
        if band.width > _MOST_BAND_GROWTH * self._band.width:
            self._band = BandOrder(J)
            band = ReorderedBand(self._band, J)
        yield band.factorize if self._band.pays else Operator(J).factorize

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return Structure, (self.sparsity,)
