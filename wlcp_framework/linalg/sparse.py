"""Sparse matrices with no band structure."""

from collections.abc import Iterator
from functools import cached_property

from wlcp_framework.linalg.ldl import SparseLDL
from wlcp_framework.linalg.operator import Factorize, Operator
from wlcp_framework.linalg.superlu import SparseLU
from wlcp_framework.linalg.symmetry import symmetrizing_signs
from wlcp_framework.values.extras import optional

# Pivoting multiplies the fill. Where the factor is already larger than this, an unstable LDL′ is
# steadied by a shift instead, whose square is above rounding, and refinement makes up for it.
_PIVOTING_ENTRIES = 1_500_000
_STABILIZING_SHIFT = 3e-8


class SparseOperator(Operator):
    """LDL′ where M is symmetric up to row signs and the extra is there; LU otherwise."""

    structure = "sparse"

    def factorizers(self) -> Iterator[Factorize]:
        if (ldl := self._ldl) is not None:
            yield ldl.factorize
            if ldl.factor_entries > _PIVOTING_ENTRIES:
                shift = _STABILIZING_SHIFT * self.row_sizes
                yield lambda diagonal: ldl.factorize(diagonal + shift)
                return
        else:
            yield self._lu.on_diagonal
        yield self._lu.with_pivoting

    @cached_property
    def _ldl(self) -> SparseLDL | None:
        rslab = optional("rslab")
        if rslab is None or (signs := symmetrizing_signs(self.matrix)) is None:
            return None
        return SparseLDL(rslab, self.matrix, signs)

    @cached_property
    def _lu(self) -> SparseLU:
        return SparseLU(self.matrix)
