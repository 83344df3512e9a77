"""Sparse LDL′ through rslab (MIT), which the `sparse` extra installs."""

import os
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.pattern import ShiftedPattern
from wlcp_framework.values.arrays import Sparse, Vector
from wlcp_framework.values.halt import SPARSE_PACE, require_time
from wlcp_framework.values.memory import require_memory

BYTES_PER_FACTOR_ENTRY = 16
# Nested dissection takes ten times as long as minimum fill. It repays that only where a
# factorisation has this many operations for each entry of the matrix, as on a 3-D grid.
_MOST_WORK_PER_ENTRY = 20_000


def analysis_of(
    rslab: ModuleType, matrix: "sp.csc_array[np.float64]", path: str = "ldlt", **settings: Any
) -> Any:
    """The symbolic factorisation of a matrix, in an order that is worth its search."""
    _limit_threads(rslab)
    quick = rslab.analyze(matrix, path=path, ordering="amf", **settings)
    if quick.estimate_memory()["factor_flops"] <= _MOST_WORK_PER_ENTRY * matrix.nnz:
        return quick
    return rslab.analyze(matrix, path=path, ordering="auto", **settings)


@cache
def _limit_threads(rslab: ModuleType) -> None:
    """rslab does not read OMP_NUM_THREADS, by which users limit every other library."""
    allowed = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if allowed.isdigit() and 0 < int(allowed) < rslab.threads():
        rslab.set_threads(int(allowed))


class SparseLDL:
    """Factorises M + diagonal where diag(signs)·M is symmetric. The pattern is analysed once."""

    def __init__(
        self, rslab: ModuleType, matrix: Sparse, signs: Vector, analysis: Any = None
    ) -> None:
        self._signs = signs
        self._pattern = ShiftedPattern(sp.csr_array(sp.tril(sp.diags_array(signs) @ matrix)))
        self.analysis = analysis or analysis_of(rslab, self._pattern.matrix(signs))
        self.factor_entries: int = self.analysis.factor_nnz
        self.operations: int = self.analysis.estimate_memory()["factor_flops"]
        needed = BYTES_PER_FACTOR_ENTRY * self.factor_entries
        require_memory(needed, f"the factorisation of a sparse matrix of order {signs.size}")

    def factorize(self, diagonal: Vector) -> Solve:
        """rslab pivots within supernodes only, and raises where that meets a zero pivot."""
        signs = self._signs
        require_time(self.operations / SPARSE_PACE / 4)
        try:
            factor = self.analysis.factor(self._pattern.values(signs * diagonal))
        except (RuntimeError, ValueError) as error:
            raise np.linalg.LinAlgError("the matrix is singular") from error
        return lambda b: factor.solve(signs * b)
