"""Sparse LDL′ through rslab (MIT), which the `sparse` extra installs."""

from types import ModuleType

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.operator import Solve
from wlcp_framework.linalg.pattern import ShiftedPattern
from wlcp_framework.values.arrays import Sparse, Vector
from wlcp_framework.values.memory import require_memory

_BYTES_PER_FACTOR_ENTRY = 16


class SparseLDL:
    """Factorises M + diagonal where diag(signs)·M is symmetric. The pattern is analysed once."""

    def __init__(self, rslab: ModuleType, matrix: Sparse, signs: Vector) -> None:
        self._signs = signs
        self._pattern = ShiftedPattern(sp.csr_array(sp.tril(sp.diags_array(signs) @ matrix)))
        self._analysis = rslab.analyze(self._pattern.matrix(signs), path="ldlt")
        self.factor_entries: int = self._analysis.factor_nnz
        needed = _BYTES_PER_FACTOR_ENTRY * self.factor_entries
        require_memory(needed, f"the factorisation of a sparse matrix of order {signs.size}")

    def factorize(self, diagonal: Vector) -> Solve:
        """rslab pivots within supernodes only, and raises where that meets a zero pivot."""
        signs = self._signs
        try:
            factor = self._analysis.factor(self._pattern.values(signs * diagonal))
        except (RuntimeError, ValueError) as error:
            raise np.linalg.LinAlgError("the matrix is singular") from error
        return lambda b: factor.solve(signs * b)
