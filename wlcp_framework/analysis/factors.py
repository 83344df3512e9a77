"""Solve with a matrix and with its transpose: by one LU, or by the inverses of a stack."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, onenormest

from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.linalg.superlu import careful_lu
from wlcp_framework.values.arrays import Vector

# Beyond this condition number a solution could have fewer than three right digits.
_WORST_CONDITION = 1e13


class TwoWayLU:
    """The factors of a balanced matrix. It raises LinAlgError if that is singular or nearly so."""

    def __init__(self, matrix: Any) -> None:
        self._size = size = matrix.shape[0]
        self._sparse: Any = None
        if size == 0:
            return
        if isinstance(matrix, np.ndarray):
            self._factor, self._pivots, info = lapack.dgetrf(matrix)
            require_pivots(info)
        else:
            self._sparse = careful_lu(sp.csc_array(matrix), diag_pivot_thresh=1.0)
        inverse = LinearOperator(
            (size, size), self.solve, rmatvec=lambda b: self.solve(b, True), dtype=np.float64
        )
        # With one column the estimate draws no random numbers.
        if not onenormest(inverse, t=1) * abs(matrix).sum(axis=0).max() <= _WORST_CONDITION:
            raise np.linalg.LinAlgError("the matrix is nearly singular")

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        """The z with Az = b, or with A′z = b."""
        if self._size == 0:
            return b
        if self._sparse is not None:
            return np.asarray(self._sparse.solve(b, "T" if transposed else "N"))
        # SciPy shifts the pivot indices in place during the call, so each call gets its own.
        z, _ = lapack.dgetrs(self._factor, self._pivots.copy(), b, trans=int(transposed))
        return np.asarray(z)


def inverses(matrices: Vector) -> Vector:
    """The inverse of each matrix, or where it is nearly singular its balanced pseudo-inverse."""
    rows = _unit(np.abs(matrices).max(axis=2))[:, :, None]
    balanced = matrices / rows
    columns = _unit(np.abs(balanced).max(axis=1))[:, None, :]
    balanced /= columns
    try:
        inverse = np.linalg.inv(balanced)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(balanced).sign != 0
        inverse = np.full_like(balanced, np.inf)
        inverse[regular] = np.linalg.inv(balanced[regular])
    if (singular := ~(np.abs(inverse).max(axis=(1, 2)) * rows.shape[1] <= _WORST_CONDITION)).any():
        inverse[singular] = np.linalg.pinv(np.nan_to_num(balanced[singular]), 10 / _WORST_CONDITION)
    return np.asarray(inverse / columns.mT / rows.mT)


def _unit(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)
