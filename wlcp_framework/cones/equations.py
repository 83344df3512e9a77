"""Newton equations (A + BM)z = b, where A and B have a block for each cone."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from wlcp_framework.cones.algebra import Blocks, Cones
from wlcp_framework.interfaces.linear_solver import LinearSolver, Solve
from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.separator import elimination_seconds
from wlcp_framework.linalg.superlu import careful_lu, minimum_degree
from wlcp_framework.values.arrays import Indices, Matrix, Sparse, Vector
from wlcp_framework.values.halt import DENSE_PACE, require_time

# The block of a larger cone is not written out: each of its few terms borders the matrix.
_WRITTEN_OUT = 16
# A diagonal pivot keeps the fill low, and is taken unless it is below this share of its column.
_PIVOT_THRESHOLD = 1e-3
# Below this order a factorisation is too quick to be worth an estimate.
_QUICK = 4000


class Equations:
    """The patterns and the order of elimination, found once for a matrix."""

    def __init__(self, cones: Cones, matrix: Matrix, solver: LinearSolver | None) -> None:
        self._matrix: Any = matrix
        self._size = cones.owner.size
        self._solver = solver
        large = cones.sizes > _WRITTEN_OUT
        self._bordered = np.flatnonzero(large[cones.owner])
        self._borders = (np.cumsum(large) - 1)[cones.owner[self._bordered]]
        written = np.flatnonzero(~large[cones.owner])
        member = sp.csr_array(
            (np.ones(written.size), (written, cones.owner[written])), (self._size, large.size)
        )
        self._pattern = sp.csr_array(member @ member.T + sp.eye_array(self._size))
        self._rows = np.repeat(np.arange(self._size), np.diff(self._pattern.indptr))
        self._written = ~large[cones.owner[self._rows]]

    def factorize(self, a: Blocks, b: Blocks | None = None) -> Solve:
        """B is the identity by default. If it is given, it has the same `left` as A."""
        size = self._size
        matrix = self._matrix
        system: Any = self._explicit(a) + (matrix if b is None else self._explicit(b) @ matrix)
        if self._bordered.size:
            left = self._border(a.left).T
            right = self._border(a.right)
            right = right if b is None else right + self._border(b.right) @ matrix
            if isinstance(matrix, np.ndarray):
                system = system + left @ right
            else:
                system = sp.block_array([[system, left], [right, -sp.eye_array(left.shape[1])]])
        if self._solver is not None:
            system = system if isinstance(matrix, np.ndarray) else sp.csr_array(system)
            zeros = np.zeros(system.shape[0])
            solve = Operator(system, self._solver).factorize(zeros)
            return lambda v: solve(np.append(v, zeros[size:]))[:size]
        if isinstance(matrix, np.ndarray):
            require_time(size**3 / DENSE_PACE)
            lu, pivots, info = lapack.dgetrf(system)
            require_pivots(info)
            return lambda v: lapack.dgetrs(lu, pivots, v)[0]
        require_time(self.seconds)
        order = np.concatenate([self._order, np.arange(size, system.shape[0])])
        if not np.isfinite((system := sp.csr_array(system)).data).all():
            raise np.linalg.LinAlgError("the matrix is not finite")
        factor = careful_lu(
            system[order].tocsc()[:, order],
            permc_spec="NATURAL",
            diag_pivot_thresh=_PIVOT_THRESHOLD,
            options={"SymmetricMode": True},
        )
        back = np.argsort(order)[:size]
        return lambda v: factor.solve(np.append(v, np.zeros(order.size - size))[order])[back]

    @cached_property
    def seconds(self) -> float:
        """About how long a factorisation takes, or 0 for a small one."""
        return elimination_seconds(self._graph()) if self._size > _QUICK else 0.0

    @cached_property
    def _order(self) -> Indices:
        return minimum_degree(self._graph())

    def _graph(self) -> Sparse:
        return sp.csr_array(self._pattern + self._pattern @ abs(self._matrix))

    def _explicit(self, blocks: Blocks) -> Sparse:
        rows = self._rows
        columns = self._pattern.indices
        terms = np.einsum("ki,ki->i", blocks.left[:, rows], blocks.right[:, columns])
        values = terms * self._written + blocks.diagonal[rows] * (rows == columns)
        return sp.csr_array((values, columns, self._pattern.indptr), self._pattern.shape)

    def _border(self, terms: Vector) -> Sparse:
        rows = (len(terms) * self._borders + np.arange(len(terms))[:, None]).ravel()
        places = rows, np.tile(self._bordered, len(terms))
        return sp.csr_array((terms[:, self._bordered].ravel(), places), (rows[-1] + 1, self._size))
