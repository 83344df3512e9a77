"""Dense triangular matrices, which need only substitution."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from wlcp_framework.linalg.operator import Factorize, Operator, Solve, require_pivots
from wlcp_framework.values.arrays import Vector


class TriangularOperator(Operator):
    """A lower or an upper triangular matrix."""

    structure = "triangular"

    def factorizers(self) -> Iterator[Factorize]:
        yield self._substitution

    @cached_property
    def _lower(self) -> bool:
        return not np.triu(self.matrix, 1).any()

    def _substitution(self, diagonal: Vector) -> Solve:
        shifted = self.matrix.copy()
        shifted.flat[:: self.size + 1] += self._penalized(diagonal)
        require_pivots(int(np.count_nonzero(shifted.diagonal() == 0)))
        return lambda b: lapack.dtrtrs(shifted.T, b, lower=not self._lower, trans=1)[0]
