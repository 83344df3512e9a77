"""Foresee the cost of a sparse factorisation, in less time than ordering it takes."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wlcp_framework.linalg.superlu import DENSE_ROW
from wlcp_framework.values.arrays import Sparse
from wlcp_framework.values.halt import SPARSE_PACE

# A factorisation takes as long as a product with (layer width)³ / this many entries.
_PACE = 20
# A projected step costs as much for each unknown as this many entries of the matrix do.
_VECTOR_WORK = 8
_LOW_DEGREE = 4


def steps_per_factorization(matrix: Sparse, least: int) -> int:
    """About how many projected steps cost as much as one factorisation; 0 if fewer than `least`."""
    size = matrix.shape[0]
    lengths = np.diff(matrix.indptr)
    step = _PACE * (matrix.nnz + _VECTOR_WORK * size)
    band = int(np.abs(np.repeat(np.arange(size), lengths) - matrix.indices).max(initial=0))
    if band**3 < least * step:  # The band is at least as wide as the last block.
        return 0
    steps: int = _last_block(matrix) ** 3 // step
    return steps if steps >= least else 0


def elimination_seconds(matrix: Sparse) -> float:
    """A low estimate of the time of an LU factorisation.

    A layer can be wide and yet fill nothing, as in a tree or a bipartite graph with one small side.
    So unknowns of low degree, which a good order removes first at little cost, are not counted.
    """
    coupled = np.count_nonzero(np.diff(matrix.indptr) > _LOW_DEGREE)
    return float(min(_last_block(matrix), int(coupled)) ** 3 / SPARSE_PACE)


def _last_block(matrix: Sparse) -> int:
    """Elimination ends with a dense block, about as wide as the widest layer of a breadth-first
    search: √n on a plane grid, but a large share of n on a random graph.
    """
    size = matrix.shape[0]
    graph = abs(matrix) + abs(matrix.T)
    kept = np.flatnonzero(np.diff(graph.indptr) <= DENSE_ROW * size**0.5)
    if kept.size < size:  # Dense rows are eliminated last, and widen the block by one each.
        graph = graph[kept][:, kept]
    width = size - kept.size
    if kept.size:
        layers = dijkstra(graph, indices=[int(np.diff(graph.indptr).argmax())], unweighted=True)
        width += int(np.bincount(layers[layers < np.inf].astype(np.intp)).max())
    return width
