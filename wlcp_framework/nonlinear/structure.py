"""What a problem and its copies with other data have in common."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.reordered import BandLayout, BandOperator, BandOrder
from wlcp_framework.nonlinear.differences import Colouring, coloured
from wlcp_framework.values.arrays import Indices, Matrix, Sparse, as_matrix

# Above this order, no band that is worth trying is faster than the general sparse solvers.
_LARGEST_BAND_ORDER = 3000
# An order serves a Jacobian with other entries while its band is at most this many times as wide.
_MOST_BAND_GROWTH = 1.5


class _Storage(NamedTuple):
    """How the user's Jacobian came, and where its entries go."""

    key: tuple[Any, ...]
    layout: BandLayout | None
    by_rows: Indices | None


class Structure:
    """The Jacobian's pattern and its analyses, each made when it is first needed."""

    def __init__(self, sparsity: "Sparse | None") -> None:
        self.sparsity = sparsity
        self._band: BandOrder | None = None
        self._storage: _Storage | None = None
        self._latest: Operator | None = None

    @cached_property
    def colouring(self) -> Colouring | None:
        """The groups of columns that differences can take together."""
        return None if self.sparsity is None else coloured(self.sparsity)

    def operator(self, J: Matrix, solver: LinearSolver | None) -> Operator:
        """A Jacobian, in any units, ready to be factorised in the ordering of the earlier ones."""
        if solver is not None or isinstance(J, np.ndarray):
            return Operator(J, solver)
        if (layout := self._layout(J)) is not None:
            return BandOperator(layout, J.data)
        operator = Operator(J)
        operator.inherit(self._latest or operator)
        self._latest = operator
        return operator

    def stored_as_before(self, given: Any) -> Operator | None:
        """A CSR or CSC matrix with the index arrays of the last one needs no second inspection."""
        if given.shape[0] > _LARGEST_BAND_ORDER or given.dtype != np.float64:
            return None
        key = given.format, given.data.size, given.indptr.tobytes(), given.indices.tobytes()
        storage = self._storage
        if storage is None or storage.key != key:
            self._storage = _Storage(key, None, None)
            return None
        if storage.by_rows is None:
            storage = self._storage = self._inspected(key, given)
        if storage.layout is None:
            return None
        return BandOperator(storage.layout, given.data[storage.by_rows])

    def _inspected(self, key: tuple[Any, ...], given: Any) -> _Storage:
        numbers = np.arange(1.0, given.data.size + 1)
        numbered = type(given)((numbers, given.indices, given.indptr), given.shape)
        pattern: Any = as_matrix("jacobian(x)", numbered)
        has_duplicates = pattern.nnz < numbers.size
        layout = None if has_duplicates else self._layout(pattern)
        return _Storage(key, layout, pattern.data.astype(np.intp) - 1)

    def _layout(self, J: Sparse) -> BandLayout | None:
        if not 0 < J.shape[0] <= _LARGEST_BAND_ORDER:
            return None
        order = self._band = self._band or BandOrder(J if self.sparsity is None else self.sparsity)
        if not order.pays:
            return None
        layout = BandLayout(order, J)
        if layout.width > _MOST_BAND_GROWTH * order.width:
            order = self._band = BandOrder(J)
            layout = BandLayout(order, J)
        return layout if order.pays else None

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return Structure, (self.sparsity,)
