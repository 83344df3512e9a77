"""Foresee the cost of a sparse factorisation, in far less time than ordering it takes.

Elimination ends with a dense block, about as wide as the widest layer of a breadth-first search:
√n on a plane grid, n^⅔ in space, and a large share of n on a random graph.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from wlcp_framework.linalg.superlu import DENSE_ROW
from wlcp_framework.values.arrays import Indices, Sparse
from wlcp_framework.values.halt import SPARSE_PACE

# Costs are counted in entries of a matrix–vector product. Timed on meshes in two and three
# dimensions, a factorisation costs about width³/8 + 5·n·width, and 200 steps to set up.
_DENSE_SPEEDUP = 8
_WORK_PER_UNKNOWN_AND_WIDTH = 5
_SETUP_STEPS = 200
# A step of an iterative method costs this much for each unknown, beside its product.
_VECTOR_WORK = 8
# A good order removes unknowns with so few neighbours first, at little cost.
_LOW_DEGREE = 4


class Layers(NamedTuple):
    """The shape of a matrix's graph, and what follows from it."""

    width: int
    """The unknowns in the widest layer."""
    depth: int
    """The number of layers. A product carries information across one."""
    steps_per_factorization: int
    """About how many steps of an iterative method cost as much as one factorisation."""


def layers_of(matrix: Sparse, symmetric: bool = False) -> Layers:
    """From a search of the part of the graph that holds its longest row."""
    size = matrix.shape[0]
    graph = matrix if symmetric else sp.csr_array(abs(matrix) + abs(matrix.T))
    kept = np.flatnonzero(np.diff(graph.indptr) <= DENSE_ROW * size**0.5)
    if kept.size < size:  # Dense rows are eliminated last, and widen the block by one each.
        graph = graph[kept][:, kept]
    counts = _layer_sizes(graph) if kept.size else np.zeros(1, np.intp)
    width = size - kept.size + int(counts.max())
    # Other parts of the graph are taken to be like this one.
    parts = max(kept.size / max(int(counts.sum()), 1), 1.0)
    cost = parts * width**3 / _DENSE_SPEEDUP + _WORK_PER_UNKNOWN_AND_WIDTH * size * width
    steps = _SETUP_STEPS + int(cost / (matrix.nnz + _VECTOR_WORK * size))
    return Layers(max(width, 1), counts.size, steps)


def elimination_seconds(matrix: Sparse) -> float:
    """A low estimate of the time of an LU factorisation.

    A layer can be wide and yet fill nothing, as in a tree or a bipartite graph with one small side.
    So unknowns of low degree are not counted.
    """
    coupled = np.count_nonzero(np.diff(matrix.indptr) > _LOW_DEGREE)
    return float(min(layers_of(matrix).width, int(coupled)) ** 3 / SPARSE_PACE)


def _layer_sizes(graph: Sparse) -> Indices:
    root = int(np.diff(graph.indptr).argmax())
    reached, parents = breadth_first_order(graph, root, directed=True)
    depths = (parents >= 0).astype(np.intp)
    ancestors = np.where(parents >= 0, parents, root)
    while (ancestors != root).any():  # Each round doubles the distance to the ancestor.
        depths += depths[ancestors]
        ancestors = ancestors[ancestors]
    return np.bincount(depths[reached])
