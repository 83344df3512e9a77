"""Sparse matrices with no band structure."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver, Solve
from wlcp_framework.linalg.dominance import is_dominant
from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.ldl import SparseLDL
from wlcp_framework.linalg.scaling import row_maxima
from wlcp_framework.linalg.separator import elimination_seconds
from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.linalg.superlu import SparseLU, minimum_degree
from wlcp_framework.linalg.supernodal import SupernodalLU
from wlcp_framework.linalg.symmetry import symmetrizing_signs
from wlcp_framework.values.arrays import Sparse, Vector
from wlcp_framework.values.extras import optional
from wlcp_framework.values.halt import DEADLINE, require_time

# Up to this order even a factor that fills in completely is affordable.
_LARGEST_CHEAP_ORDER = 4000
# Pivoting can fill as much as factorising M′M does. It is ruled out where M′M has more entries
# than this, or than this many times those of M, as estimated from a sample of its columns.
_MOST_SQUARE_ENTRIES = 4_000_000
_MOST_SQUARE_GROWTH = 25
_SAMPLED_COLUMNS = 50
# It is also ruled out where the factor without pivoting has more entries than this.
_MOST_FACTOR_ENTRIES = 1_500_000
# An unstable factorisation is then steadied by this shift, whose square is above rounding, and
# refinement makes up for it.
_STEADYING_SHIFT = 3e-8
# With fewer operations than this for each unknown, as along a chain, a factorisation's time goes
# into bookkeeping, and SuperLU has less of that.
_LEAST_WORK_PER_UNKNOWN = 700
# A longer row or column slows rslab's ordering to a crawl. SuperLU's order puts it last.
_LONGEST_SUPERNODAL_ROW = 10_000


@attrs.frozen
class SparseSolver(LinearSolver):
    """LDL′ where M is symmetric up to row signs and the extra is there and pays; LU otherwise."""

    def analyze(self, matrix: Any) -> Factorize:
        return self.analyze_with(matrix, {})

    def analyze_with(self, matrix: Any, orders: dict[str, Any]) -> Fallbacks:
        """As `analyze`, with a store for the orderings that matrices of one pattern share."""
        return Fallbacks(_Sparse(as_sparse(matrix), orders).ways)


class _Sparse:
    def __init__(self, matrix: Sparse, orders: dict[str, Any]) -> None:
        self._orders = orders
        self._matrix = matrix
        self._size = matrix.shape[0]
        self._signs = signs = symmetrizing_signs(matrix)
        rslab = optional("rslab")
        self._ldl = None
        if rslab is not None and signs is not None:
            self._ldl = SparseLDL(rslab, matrix, signs, orders.get("ldl"))
            orders["ldl"] = self._ldl.analysis
        light = (
            self._ldl is not None and self._ldl.operations < _LEAST_WORK_PER_UNKNOWN * self._size
        )
        self._thin = light and self._size > _LARGEST_CHEAP_ORDER

    def ways(self) -> Iterator[Factorize]:
        fast = self._on_diagonal if self._ldl is None or self._thin else self._ldl.factorize
        fast = fast if self._supernodal is None else self._supernodal.factorize
        yield fast
        if self._pivoting_is_costly or self._supernodal is not None:
            yield lambda diagonal: fast(diagonal + _STEADYING_SHIFT * row_maxima(self._matrix))
        if not (self._pivoting_is_costly and self._signs is not None):
            yield self._with_pivoting

    def _on_diagonal(self, diagonal: Vector) -> Solve:
        self._require_time()
        return self._lu.on_diagonal(diagonal)

    def _with_pivoting(self, diagonal: Vector) -> Solve:
        self._require_time()
        return self._lu.with_pivoting(diagonal)

    def _require_time(self) -> None:
        if DEADLINE.get() < np.inf and self._size > _LARGEST_CHEAP_ORDER and not self._thin:
            require_time(self._seconds)

    @cached_property
    def _supernodal(self) -> SupernodalLU | None:
        """For a large unsymmetric matrix with no dense row, if the extra is there and pays."""
        rslab = optional("rslab")
        if rslab is None or self._signs is not None or self._size <= _LARGEST_CHEAP_ORDER // 2:
            return None
        lengths = np.diff(self._matrix.indptr), np.bincount(self._matrix.indices)
        if max(length.max(initial=0) for length in lengths) > _LONGEST_SUPERNODAL_ROW:
            return None
        lu = SupernodalLU(rslab, self._matrix, self._orders.get("supernodal"))
        self._orders["supernodal"] = lu.analysis
        return lu if lu.operations >= _LEAST_WORK_PER_UNKNOWN * self._size else None

    @cached_property
    def _seconds(self) -> float:
        return elimination_seconds(self._matrix)

    @cached_property
    def _pivoting_is_costly(self) -> bool:
        if self._size <= _LARGEST_CHEAP_ORDER // 4:
            return False
        pattern = abs(self._matrix)
        stride = self._size // _SAMPLED_COLUMNS
        longest = int(np.diff(pattern.indptr).max())
        square = max(longest**2, stride * (pattern[:, ::stride].T @ pattern).nnz)
        if square > _MOST_SQUARE_GROWTH * pattern.nnz:
            return True
        filled = self._ldl is not None and self._ldl.factor_entries > _MOST_FACTOR_ENTRIES
        return self._size > _LARGEST_CHEAP_ORDER and (filled or square > _MOST_SQUARE_ENTRIES)

    @cached_property
    def _lu(self) -> SparseLU:
        if "lu" not in self._orders:
            self._orders["lu"] = minimum_degree(self._matrix)
        return SparseLU(self._matrix, self._orders["lu"], self._thin, is_dominant(self._matrix))
