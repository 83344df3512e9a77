"""Sparse LU through rslab, for an unsymmetric matrix whose factors are heavy.

Its ordering and its dense kernels make it several times as fast there as SuperLU.
"""

from types import ModuleType
from typing import Any

import numpy as np

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.ldl import BYTES_PER_FACTOR_ENTRY, analysis_of
from wlcp_framework.linalg.pattern import ShiftedPattern
from wlcp_framework.values.arrays import Sparse, Vector
from wlcp_framework.values.halt import SPARSE_PACE, require_time
from wlcp_framework.values.memory import require_memory


class SupernodalLU:
    """Factorises M + diagonal on the pattern of M + M′, which is analysed once."""

    def __init__(self, rslab: ModuleType, matrix: Sparse, analysis: Any = None) -> None:
        self._pattern = ShiftedPattern(matrix)
        # A matching would follow the first diagonal, which has little to do with the later ones.
        self.analysis = analysis or analysis_of(rslab, self._pattern.base, "lu", matching=False)
        self.operations: int = self.analysis.estimate_memory()["factor_flops"]

    def factorize(self, diagonal: Vector) -> Solve:
        """rslab pivots within supernodes only, and raises where that meets a zero pivot."""
        needed = BYTES_PER_FACTOR_ENTRY * self.analysis.factor_nnz
        require_memory(needed, f"the factorisation of a sparse matrix of order {diagonal.size}")
        require_time(self.operations / SPARSE_PACE / 4)
        try:
            solve: Solve = self.analysis.factor(self._pattern.values(diagonal)).solve
        except (RuntimeError, ValueError) as error:
            raise np.linalg.LinAlgError("the matrix is singular") from error
        return solve
