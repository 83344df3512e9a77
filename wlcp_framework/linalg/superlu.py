"""Sparse LU through SciPy's SuperLU, ordered once for every factorisation."""

import re
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu, splu

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.pattern import ShiftedPattern
from wlcp_framework.values.arrays import Indices, Sparse, Vector

# Minimum degree slows to a crawl on rows with more than this many times √n entries.
DENSE_ROW = 10
_PIVOT_THRESHOLD = 0.1
# Room for the factors, as a multiple of the matrix. It grows as needed.
_FIRST_ROOM = 4


def careful_lu(matrix: Any, **options: Any) -> Any:
    """As `splu`, for a matrix that may be singular. It raises LinAlgError if it is.

    After a zero pivot `splu` goes on with a broken structure, and can print BLAS errors or crash.
    The incomplete factorisation survives one, and is complete when it drops nothing.
    """
    complete = {"drop_tol": 0.0, "drop_rule": "basic", "fill_factor": _FIRST_ROOM}
    return _by_superlu(spilu, matrix, **complete, **options)


def _by_superlu(routine: Any, matrix: Any, **options: Any) -> Any:
    """SuperLU raises RuntimeError both for a zero pivot and for want of memory."""
    try:
        return routine(matrix, **options)
    except RuntimeError as error:
        if re.search("alloc|memory|expand", str(error), re.IGNORECASE):
            raise MemoryError(f"the sparse factorisation ran out of memory: {error}") from error
        raise np.linalg.LinAlgError("the matrix is singular") from error


class SparseLU:
    """Factorises M + diagonal for any M.

    A `thin` factor has little fill, and gains nothing from supernodes. A diagonally `dominant` M
    cannot meet a zero pivot.
    """

    def __init__(self, matrix: Sparse, order: Indices, thin: bool, dominant: bool) -> None:
        self._routine: Any = partial(_by_superlu, splu) if dominant else careful_lu
        self._panel = 1 if thin else None
        self._order = order
        self._pattern = ShiftedPattern(matrix[self._order][:, self._order])

    def on_diagonal(self, diagonal: Vector) -> Solve:
        """Pivot on the diagonal, which keeps the fill low and suffices where M is monotone."""
        return self._factorize(diagonal, pivoting=False)

    def with_pivoting(self, diagonal: Vector) -> Solve:
        """Pivot for stability, at the price of more fill."""
        return self._factorize(diagonal, pivoting=True)

    def _factorize(self, diagonal: Vector, pivoting: bool) -> Solve:
        order = self._order
        factor = self._routine(
            self._pattern.matrix(diagonal[order]),
            permc_spec="COLAMD" if pivoting else "NATURAL",
            diag_pivot_thresh=_PIVOT_THRESHOLD if pivoting else 0.0,
            relax=self._panel,
            panel_size=self._panel,
            options={"SymmetricMode": not pivoting},
        )

        def solve(b: Vector) -> Vector:
            z = np.empty_like(b)
            z[order] = factor.solve(b[order])
            return z

        return solve


def minimum_degree(matrix: Sparse) -> Indices:
    """A fill-reducing order of M + M′, with its dense rows last."""
    graph = (abs(matrix) + abs(matrix.T)).sign().tocsr()
    degrees = np.diff(graph.indptr)
    dense = degrees > DENSE_ROW * np.sqrt(degrees.size)
    rest = np.flatnonzero(~dense)
    if rest.size == 0:
        return np.arange(degrees.size)
    # SciPy offers the ordering only with a factorisation; this one drops every entry.
    dominant = graph[rest][:, rest] + sp.diags_array(10.0 * (degrees[rest] + 1))
    places = spilu(
        dominant.tocsc(),
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    ).perm_c
    return np.concatenate([rest[np.argsort(places)], np.flatnonzero(dense)])
