"""Eliminate the diagonal block of a saddle-point matrix first, as in an LP's normal equations.

With K = diag(signs)·(M + diagonal) = [[D, B′], [B, C]] and D diagonal, only the Schur complement
C − BD⁻¹B′ is factorised. That is several times as fast as a factorisation of the whole.
"""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import Factorize, Solve
from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.ldl import BYTES_PER_FACTOR_ENTRY, analysis_of
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import Indices, Mask, Sparse, Vector
from wlcp_framework.values.extras import optional
from wlcp_framework.values.halt import SPARSE_PACE, require_time
from wlcp_framework.values.memory import require_memory

# An unknown with more neighbours than this would fill the complement, so it is not eliminated.
_MOST_NEIGHBOURS = 60
# Elimination pays where it removes at least this share of the unknowns.
_LEAST_ELIMINATED_SHARE = 0.3
# Tiny entries of D cost digits, so a block of free unknowns counts as this many times its work.
_FREE_PENALTY = 30
# A table of all possible keys is quicker than sorting, up to this many times the keys.
_MOST_TABLE_GROWTH = 20
# The complement's diagonal grows by this share, which keeps rounding from making it indefinite.
_DIAGONAL_GROWTH = 1e-15


def by_schur_complement(operator: Operator, first: Mask, free: Mask) -> Fallbacks:
    """The operator's `factorize`, after a quicker way where one of its two blocks allows that.

    `free` marks the unknowns that have no bound to put a sizeable entry in D.
    """
    signs = np.where(first, 1.0, -1.0)
    rslab = optional("rslab")
    if rslab is None or (block := _diagonal_block(operator.matrix, signs, free)) is None:
        return operator.factorize
    key = f"schur {np.packbits(block).tobytes().hex()}"
    schur = SchurLDL(rslab, operator.matrix, signs, block, operator.by_pattern.get(key))
    operator.by_pattern[key] = schur.analysis

    def ways() -> Iterator[Factorize]:
        yield schur.factorize
        yield from operator.factorize.ways()

    return Fallbacks(ways)


def _diagonal_block(matrix: Sparse, signs: Vector, free: Mask) -> Mask | None:
    """Many unknowns of one sign that are not coupled to any of that sign."""
    lengths = np.diff(matrix.indptr)
    rows = np.arange(signs.size).repeat(lengths)
    within = (signs[rows] == signs[matrix.indices]) & (rows != matrix.indices)
    alone = (np.bincount(rows[within], minlength=signs.size) == 0) & (lengths <= _MOST_NEIGHBOURS)

    def cost(block: Mask) -> float:
        return float(np.square(lengths[block]).sum() * (1 + _FREE_PENALTY * free[block].mean()))

    blocks = [alone & (signs == sign) for sign in (1, -1)]
    large = [block for block in blocks if block.mean() >= _LEAST_ELIMINATED_SHARE]
    return min(large, key=cost, default=None)


class SchurLDL:
    """Factorises M + diagonal, where `block` marks D's unknowns. The pattern is analysed once."""

    def __init__(
        self, rslab: ModuleType, matrix: Sparse, signs: Vector, block: Mask, analysis: Any = None
    ) -> None:
        self._first = np.flatnonzero(block)
        self._rest = np.flatnonzero(~block)
        self._signs = signs
        self._own_diagonal = matrix.diagonal()
        signed = sp.csr_array(sp.diags_array(signs) @ matrix)[:, self._rest]
        self._upper = signed[self._first]
        self._upper.sort_indices()
        self._lower = sp.csr_array(self._upper.T)
        corner = sp.coo_array(sp.tril(signed[self._rest], -1))

        # An entry of the lower triangle is known by its place in the dense matrix, by columns.
        size = self._rest.size
        left, right, starts = _pairs_in_rows(self._upper)
        neighbours = self._upper.indices.astype(np.int64)
        keys = [
            np.arange(size) * (size + 1),
            corner.col.astype(np.int64) * size + corner.row,
            neighbours[left] * size + neighbours[right],
        ]
        entries, places = _distinct(np.concatenate(keys), size * size)
        self._diagonal, in_corner, of_pairs = np.split(places, [size, size + corner.nnz])
        self._columns, self._rows = np.divmod(entries, size)
        self._corner = np.bincount(in_corner, corner.data, entries.size)
        products = self._upper.data[left] * self._upper.data[right]
        self._products = sp.csc_array((products, of_pairs, starts), (entries.size, starts.size - 1))

        pattern = sp.csc_array((np.ones(entries.size), (self._rows, self._columns)))
        self.analysis = analysis or analysis_of(rslab, pattern)
        self._operations: int = self.analysis.estimate_memory()["factor_flops"]
        needed = BYTES_PER_FACTOR_ENTRY * self.analysis.factor_nnz
        require_memory(needed, f"the factorisation of a sparse matrix of order {signs.size}")

    def factorize(self, diagonal: Vector) -> Solve:
        """It raises LinAlgError where D or the complement is singular."""
        first = self._first
        rest = self._rest
        pivots = self._signs * (self._own_diagonal + diagonal)
        if not pivots[first].all():
            raise np.linalg.LinAlgError("the matrix is singular")
        inverse = 1 / pivots[first]
        free = np.isfinite(pivots[rest])
        values = self._corner - self._products @ inverse
        on_diagonal = (values[self._diagonal] + pivots[rest]) * (1 + _DIAGONAL_GROWTH)
        if not free.all():
            values *= free[self._rows] & free[self._columns]
        values[self._diagonal] = np.where(free, on_diagonal, 1.0)
        require_time(self._operations / SPARSE_PACE / 4)
        try:
            factor = self.analysis.factor(values, force_accept=True)
        except (RuntimeError, ValueError) as error:
            raise np.linalg.LinAlgError("the matrix is singular") from error

        def solve(b: Vector) -> Vector:
            z = self._signs * b
            top = z[first]
            bottom = factor.solve(free * (z[rest] - self._lower @ (inverse * top)))
            z[first] = inverse * (top - self._upper @ bottom)
            z[rest] = bottom
            return z

        return solve


def _distinct(keys: Indices, limit: int) -> tuple[Indices, Indices]:
    """The sorted distinct keys, which are below `limit`, and each key's place among them."""
    if limit > _MOST_TABLE_GROWTH * keys.size:
        return np.unique(keys, return_inverse=True)
    present = np.zeros(limit, bool)
    present[keys] = True
    distinct = np.flatnonzero(present)
    places = np.empty(limit, np.int32)
    places[distinct] = np.arange(distinct.size)
    return distinct, places[keys].astype(np.intp)


def _pairs_in_rows(matrix: Sparse) -> tuple[Indices, Indices, Indices]:
    """The places i ≤ j of all pairs of entries in one row, and where each row's pairs begin."""
    places = np.arange(matrix.nnz)
    partners = matrix.indptr[1:].repeat(np.diff(matrix.indptr)) - places
    starts = np.concatenate([[0], partners.cumsum()])
    left = places.repeat(partners)
    return left, left + np.arange(left.size) - starts[left], starts[matrix.indptr]
