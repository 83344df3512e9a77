"""Newton equations (A + BM)z = b, where A and B have a block for each cone."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.cones.product import Cones, Group
from wlcp_framework.cones.second_order import SecondOrder
from wlcp_framework.interfaces.linear_solver import LinearSolver, Solve
from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.separator import elimination_seconds
from wlcp_framework.linalg.superlu import careful_lu, minimum_degree
from wlcp_framework.values.arrays import Indices, Mask, Matrix, Sparse, Vector
from wlcp_framework.values.halt import DENSE_PACE, require_time

# The block of a larger second-order cone is not written out: its few terms border the matrix.
_LARGEST_WRITTEN_OUT = 16
# A diagonal pivot keeps the fill low, and is taken unless it is below this share of its column.
_PIVOT_THRESHOLD = 1e-3
# Below this order a factorisation is too quick to be worth an estimate.
_LEAST_ESTIMATED = 4000


def is_bordered(group: Group) -> bool:
    """Whether the blocks of a sparse matrix are kept as a diagonal and terms of rank one."""
    return isinstance(group.cone, SecondOrder) and group.cone.size > _LARGEST_WRITTEN_OUT


def written_entries(cones: Cones) -> int:
    """How many entries the blocks that are written out have."""
    return sum(
        group.index.size * group.cone.size for group in cones.groups if not is_bordered(group)
    )


class Equations:
    """The patterns and the order of elimination, found once for a matrix."""

    def __init__(
        self,
        groups: Sequence[Group],
        free: Mask,
        matrix: Matrix,
        solver: LinearSolver | None = None,
        pivot_threshold: float = _PIVOT_THRESHOLD,
    ) -> None:
        self._groups = groups
        self._free = free
        self._pivot_threshold = pivot_threshold
        self._matrix: Any = matrix
        self._size = free.size
        self._solver = solver

    def factorize(
        self,
        a: Sequence[Blocks],
        b: Sequence[Blocks] | None = None,
        *,
        free: float = 0.0,
        matrix: "Matrix | None" = None,
    ) -> Solve:
        """A and B have Blocks for each group, with the same `left`. B is I by default.

        In free entries A is `free` and B is 1. A `matrix` with the pattern of M takes its place.
        """
        size = self._size
        matrix = self._matrix if matrix is None else matrix
        assemble = self._dense if isinstance(matrix, np.ndarray) else self._sparse
        system: Any = assemble(matrix, a, b, free)
        if self._solver is not None:
            zeros = np.zeros(system.shape[0])
            solve = Operator(system, self._solver).factorize(zeros)
            return lambda v: solve(np.append(v, zeros[size:]))[:size]
        if isinstance(system, np.ndarray):
            require_time(size**3 / DENSE_PACE)
            lu, pivots, info = lapack.dgetrf(system.T, overwrite_a=True)
            require_pivots(info)
            return lambda v: lapack.dgetrs(lu, pivots, v, trans=1)[0]
        require_time(self.seconds)
        order = np.concatenate([self._order, np.arange(size, system.shape[0])])
        if not np.isfinite(system.data).all():
            raise np.linalg.LinAlgError("the matrix is not finite")
        factor = careful_lu(
            system[order].tocsc()[:, order],
            permc_spec="NATURAL",
            diag_pivot_thresh=self._pivot_threshold,
            options={"SymmetricMode": True},
        )
        back = np.argsort(order)[:size]
        return lambda v: factor.solve(np.append(v, np.zeros(order.size - size))[order])[back]

    @cached_property
    def seconds(self) -> float:
        """About how long a sparse factorisation takes, or 0 for a small one."""
        return elimination_seconds(self._graph()) if self._size > _LEAST_ESTIMATED else 0.0

    def _dense(self, M: Any, a: Sequence[Blocks], b: Sequence[Blocks] | None, free: float) -> Any:
        system = np.array(M)
        for k, (_, _, index, _) in enumerate(self._groups):
            if b is not None:
                system[index] = b[k].times(M[index])
            system[index[:, :, None], index[:, None, :]] += a[k].dense()
        system[self._free, self._free] += free
        return system

    def _sparse(self, M: Any, a: Sequence[Blocks], b: Sequence[Blocks] | None, free: float) -> Any:
        system = self._written(a, free) + (M if b is None else self._written(b, 1.0) @ M)
        lefts = []
        rights = []
        for k, group in enumerate(self._groups):
            if is_bordered(group) and (terms := a[k].left) is not None:
                lefts.append(self._border(group, terms.mT))
                right = self._border(group, a[k].right)
                rights.append(right if b is None else right + self._border(group, b[k].right) @ M)
        if not lefts:
            return sp.csr_array(system)
        left: Any = sp.vstack(lefts).T
        corner: Any = -sp.eye_array(left.shape[1])
        return sp.csr_array(sp.block_array([[system, left], [sp.vstack(rights), corner]]))

    def _written(self, blocks: Sequence[Blocks], free: float) -> Sparse:
        pattern = self._pattern
        values = np.full(pattern.nnz, free)
        for group, part in zip(self._groups, blocks, strict=True):
            starts = pattern.indptr[group.index]
            if is_bordered(group):
                values[starts] = part.diagonal
            else:
                values[starts[:, :, None] + np.arange(group.cone.size)] = part.dense()
        return sp.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)

    def _border(self, group: Group, terms: Vector) -> Sparse:
        """A row for each term of each block."""
        columns = np.broadcast_to(group.index[:, None, :], terms.shape).ravel()
        starts = np.arange(0, terms.size + 1, group.cone.size)
        return sp.csr_array((terms.ravel(), columns, starts), (starts.size - 1, self._size))

    @cached_property
    def _pattern(self) -> Sparse:
        first = np.arange(self._size)
        lengths = np.ones(self._size, np.intp)
        for group in self._groups:
            if not is_bordered(group):
                first[group.index] = group.index[:, :1]
                lengths[group.index] = group.cone.size
        starts = np.append(0, np.cumsum(lengths))
        columns = np.arange(starts[-1]) + np.repeat(first - starts[:-1], lengths)
        return sp.csr_array((np.ones(columns.size), columns, starts), (self._size, self._size))

    @cached_property
    def _order(self) -> Indices:
        return minimum_degree(self._graph())

    def _graph(self) -> Sparse:
        return sp.csr_array(self._pattern + self._pattern @ abs(self._matrix))
