"""The bodies behind a contact problem: Mv = Hr + f, and u = H′v + w."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.linalg.storage import as_dense, as_sparse
from wlcp_framework.linalg.superlu import careful_lu
from wlcp_framework.values.arrays import Indices, Matrix, Sparse, Vector, largest, times
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# Up to this order, dense arithmetic costs less than the bookkeeping of sparse.
_LARGEST_ALWAYS_DENSE = 200
# Right-hand sides are solved in batches of about this many entries.
_BATCH_ENTRIES = 4_000_000
# Forming W takes a solve for each contact row of a body. ADMM takes about this many in all.
_MOST_SOLVES_TO_FORM = 300
# A diagonal pivot keeps the fill low, and is taken unless it is below this share of its column.
_PIVOT_THRESHOLD = 0.01
# Where solves with M lose more than this, they are refined.
_UNREFINED_ERROR = 1e-12


class Dynamics:
    """A body is a set of velocities that M couples."""

    def __init__(self, M: Matrix, H: Matrix, f: Vector, w: Vector) -> None:
        self.M = M
        self.H = H
        self.f = f
        self.w = w

    def __reduce__(self) -> tuple[Any, ...]:
        return Dynamics, (self.M, self.H, self.f, self.w)  # Factors cannot be pickled.

    def solve(self, b: Vector) -> Vector:
        """M⁻¹b."""
        v = self._solve(b)
        if self._needs_refinement:
            v = v - self._solve(exact_affine(self.M, v, -b))
        return v

    def velocities(self, r: Vector) -> Vector:
        """v under these contact forces."""
        return self._solve(times(self.H, r) + self.f)

    def free_velocities(self) -> Vector:
        """q = H′M⁻¹f + w."""
        return times(self.H.T, self._solve(self.f)) + self.w

    def would_fill(self) -> bool:
        """Whether a body has so many contacts that its block of W or M⁻¹H outgrows M and H."""
        if self.H.shape[1] <= _MOST_SOLVES_TO_FORM:
            return False
        rows = np.diff(self._touches[1])
        block = rows * np.maximum(rows, np.bincount(self._body))
        entries = as_sparse(self.M).nnz + as_sparse(self.H).nnz
        return bool(((rows > _MOST_SOLVES_TO_FORM) & (block > entries)).any())

    def delassus_matrix(self) -> Matrix:
        """H′M⁻¹H."""
        H = self.H
        dense = isinstance(self.M, np.ndarray) and isinstance(H, np.ndarray)
        if dense or max(H.shape) <= _LARGEST_ALWAYS_DENSE:
            require_matrix_memory("W", (H.shape[1], H.shape[1]))
            return times(H.T, self._solve(as_dense(H)))
        return self._sparse_product()

    def _sparse_product(self) -> Sparse:
        """Bodies share right-hand sides: the kth holds each body's kth column of H."""
        H = as_sparse(self.H)
        n, m = H.shape
        body = self._body
        entries = H.tocoo()
        touches, firsts = self._touches
        owner = body[entries.row]
        turn = np.searchsorted(touches, owner * m + entries.col) - firsts[owner]
        most = int(np.diff(firsts).max(initial=0))
        width = max(1, _BATCH_ENTRIES // max(n, 1))
        require_matrix_memory("W", (m, m), most * most)
        packed = sp.csc_array((entries.data, (entries.row, turn)), (n, most))
        W: Any = sp.csr_array((m, m))
        for first in range(0, most, width):
            solved = self._solve(packed[:, first : first + width].toarray())
            row, k = np.nonzero(solved)
            columns = touches[firsts[body[row]] + first + k] % m
            W = W + H.T @ sp.csr_array((solved[row, k], (row, columns)), (n, m))
        return sp.csr_array(W)

    @cached_property
    def _body(self) -> Indices:
        return connected_components(as_sparse(self.M), directed=False)[1].astype(np.intp)

    @cached_property
    def _touches(self) -> tuple[Indices, Indices]:
        """body·m + column for each of H's m columns that touches a body; and each body's first."""
        m = self.H.shape[1]
        entries = as_sparse(self.H).tocoo()
        touches = np.unique(self._body[entries.row] * m + entries.col)
        return touches, np.searchsorted(touches, np.arange(self._body.max(initial=-1) + 2) * m)

    @cached_property
    def _needs_refinement(self) -> bool:
        v = np.random.default_rng(0).standard_normal(self.f.size)
        return largest(self._solve(times(self.M, v)) - v) > _UNREFINED_ERROR * largest(v)

    @cached_property
    def _solve(self) -> Callable[[Vector], Vector]:
        M = self.M
        if M.shape[0] == 0:
            return lambda b: b
        try:
            if M.shape[0] > _LARGEST_ALWAYS_DENSE and not isinstance(M, np.ndarray):
                solve: Callable[[Vector], Vector] = careful_lu(
                    M.tocsc(),
                    permc_spec="MMD_AT_PLUS_A",
                    diag_pivot_thresh=_PIVOT_THRESHOLD,
                    options={"SymmetricMode": True},
                ).solve
                return solve
            lu, pivots, info = lapack.dgetrf(as_dense(M))
            require_pivots(info)
        except np.linalg.LinAlgError:
            raise InputError("M is singular: every velocity needs a mass or an inertia") from None
        return lambda b: lapack.dgetrs(lu, pivots, b)[0]
