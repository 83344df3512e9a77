"""Sparse matrices with no band structure."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.ldl import SparseLDL
from wlcp_framework.linalg.operator import Factorize, Operator
from wlcp_framework.linalg.separator import steps_per_factorization
from wlcp_framework.linalg.superlu import SparseLU
from wlcp_framework.linalg.symmetry import symmetrizing_signs
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.extras import optional

# Pivoting can fill as much as factorising M′M does. It is too costly where M′M, or the factor
# without pivoting, has more entries than these, unless even a full factor would be small.
_SMALL = 4000
_SQUARE_ENTRIES = 4_000_000
_SAMPLED_COLUMNS = 50
_FACTOR_ENTRIES = 1_500_000
# An unstable factorisation is then steadied by this shift, whose square is above rounding, and
# refinement makes up for it.
_STEADYING_SHIFT = 3e-8
# With fewer operations than this for each unknown, as along a chain, a factorisation's time goes
# into bookkeeping, and SuperLU has less of that.
_THIN = 700
# From this order on, projected steps may take the time of so many factorisations, if one of
# those is worth enough steps.
_LARGE = 1500
_FACTORIZATIONS = 10
_FEWEST_STEPS = 100
_MOST_STEPS = 100_000
# They crawl where zeros on the diagonal are common, as in a QP's conditions.
_POSITIVE_SHARE = 0.85


class SparseOperator(Operator):
    """LDL′ where M is symmetric up to row signs and the extra is there and pays; LU otherwise."""

    structure = "sparse"

    def factorizers(self) -> Iterator[Factorize]:
        fast = self._lu.on_diagonal if self._ldl is None or self._thin else self._ldl.factorize
        yield fast
        if self._pivoting_is_costly:
            yield lambda diagonal: fast(diagonal + _STEADYING_SHIFT * self.row_sizes)
        if not (self._pivoting_is_costly and self._signs is not None):
            yield self._lu.with_pivoting

    @cached_property
    def first_order_budget(self) -> int:
        if self.size < _LARGE or np.mean(self.matrix.diagonal() > 0) < _POSITIVE_SHARE:
            return 0
        steps = steps_per_factorization(self.matrix, _FEWEST_STEPS)
        return min(_FACTORIZATIONS * steps, _MOST_STEPS)

    @cached_property
    def symmetric(self) -> bool:
        return self._signs is not None and bool((self._signs == self._signs[0]).all())

    @cached_property
    def _pivoting_is_costly(self) -> bool:
        if self.size <= _SMALL:
            return False
        pattern, stride = sp.csr_array(self._magnitudes), self.size // _SAMPLED_COLUMNS
        longest = int(np.diff(pattern.indptr).max())
        if max(longest**2, stride * (pattern[:, ::stride].T @ pattern).nnz) > _SQUARE_ENTRIES:
            return True
        return self._ldl is not None and self._ldl.factor_entries > _FACTOR_ENTRIES

    @cached_property
    def _thin(self) -> bool:
        large = self.size > _SMALL
        return large and self._ldl is not None and self._ldl.operations < _THIN * self.size

    @cached_property
    def _signs(self) -> Vector | None:
        return symmetrizing_signs(self.matrix)

    @cached_property
    def _ldl(self) -> SparseLDL | None:
        rslab = optional("rslab")
        if rslab is None or self._signs is None:
            return None
        return SparseLDL(rslab, self.matrix, self._signs)

    @cached_property
    def _lu(self) -> SparseLU:
        return SparseLU(self.matrix, self._thin, self.dominant)
