"""From Mv = Hr + f and u = H′v + w to u = Wr + q, by solving with M."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.linalg.storage import as_dense, as_sparse
from wlcp_framework.linalg.superlu import careful_lu
from wlcp_framework.values.arrays import Matrix, Sparse, Vector, times
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# Up to this order, dense arithmetic costs less than the bookkeeping of sparse.
_SMALL = 200
# Right-hand sides are solved in batches of about this many entries.
_BATCH = 4_000_000


class Dynamics(NamedTuple):
    """The bodies behind a contact problem."""

    M: Matrix
    H: Matrix
    f: Vector

    def condensed(self) -> tuple[Matrix, Vector]:
        """H′M⁻¹H and H′M⁻¹f."""
        H = self.H
        solve = self._factorize()
        free = times(H.T, solve(self.f))
        if max(H.shape) <= _SMALL or all(isinstance(part, np.ndarray) for part in (self.M, H)):
            require_matrix_memory("W", (H.shape[1], H.shape[1]))
            return times(H.T, solve(as_dense(H))), free
        return _sparse_product(as_sparse(self.M), as_sparse(H), solve), free

    def velocities(self, r: Vector) -> Vector:
        """v under these contact forces."""
        return self._factorize()(times(self.H, r) + self.f)

    def _factorize(self) -> Callable[[Vector], Vector]:
        M = self.M
        if M.shape[0] == 0:
            return lambda b: b
        try:
            if M.shape[0] > _SMALL and not isinstance(M, np.ndarray):
                solve: Callable[[Vector], Vector] = careful_lu(M.tocsc()).solve
                return solve
            lu, pivots, info = lapack.dgetrf(as_dense(M))
            require_pivots(info)
        except np.linalg.LinAlgError:
            raise InputError("M is singular: every velocity needs a mass or an inertia") from None
        return lambda b: lapack.dgetrs(lu, pivots, b)[0]


def _sparse_product(M: Sparse, H: Sparse, solve: Callable[[Vector], Vector]) -> Sparse:
    """Uncoupled bodies share right-hand sides: the kth has each one's kth column."""
    (n, m) = H.shape
    (count, body) = connected_components(M, directed=False)
    entries = H.tocoo()
    body = body.astype(np.intp)
    pairs, pair = np.unique(body[entries.row] * m + entries.col, return_inverse=True)
    firsts = np.searchsorted(pairs, np.arange(count + 1) * m)
    counts = np.diff(firsts)
    turn = pair - firsts[body[entries.row]]
    most = int(counts.max(initial=0))
    width = max(1, _BATCH // max(n, 1))
    require_matrix_memory("W", (m, m), most * most)
    packed = sp.csc_array((entries.data, (entries.row, turn)), (n, most))
    W: Any = sp.csr_array((m, m))
    for first in range(0, most, width):
        solved = solve(packed[:, first : first + width].toarray())
        row, k = np.nonzero(solved)
        columns = pairs[firsts[body[row]] + first + k] % m
        W = W + H.T @ sp.csr_array((solved[row, k], (row, columns)), (n, m))
    return sp.csr_array(W)
