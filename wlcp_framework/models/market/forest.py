"""Spanning forests, and sums along their paths."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from wlcp_framework.values.arrays import Indices, Vector


def strongest_forest(tail: Indices, head: Indices, strength: Vector, count: int) -> Indices:
    """The edges of the spanning forest of greatest strength, in a graph of `count` nodes."""
    strongest = np.argsort(-strength)
    ranks = np.arange(1.0, tail.size + 1)
    # SciPy 1.15 takes no wider indices here.
    ends = tail[strongest].astype(np.int32), head[strongest].astype(np.int32)
    graph = sp.csr_array((ranks, ends), shape=(count, count))
    return strongest[minimum_spanning_tree(graph, overwrite=True).data.astype(np.intp) - 1]


class Forest:
    """The spanning forest of the strongest edges. Each tree's root is its largest node."""

    def __init__(self, tail: Indices, head: Indices, strength: Vector, sizes: Vector) -> None:
        count = sizes.size
        self.edges = strongest_forest(tail, head, strength, count)
        tail = tail[self.edges]
        head = head[self.edges]
        forest = sp.csr_array((np.ones(tail.size), (tail, head)), shape=(count, count))
        trees, self.tree = connected_components(forest, directed=False)
        roots = np.empty(trees, np.intp)
        ascending = np.argsort(sizes)
        roots[self.tree[ascending]] = ascending
        # One extra node above all the roots lets a single search orient every tree.
        ends = np.concatenate([tail, np.full(trees, count)]), np.concatenate([head, roots])
        joined = sp.csr_array((np.ones(count), ends), shape=(count + 1, count + 1))
        parents = breadth_first_order(joined, count, directed=False)[1].astype(np.intp)
        parents[count] = count
        self._children = np.where(parents[head] == tail, head, tail)
        self._signs = np.where(self._children == head, 1.0, -1.0)
        # The ancestors 1, 2, 4, … levels up, with which a sum along paths takes log(depth) steps.
        self._ancestors = [parents]
        while (parents := parents[parents]).min() < count:
            self._ancestors.append(parents)

    def potentials(self, rises: Vector) -> Vector:
        """Values, 0 at the roots, that rise by these amounts from each edge's tail to its head."""
        values = np.zeros(self.tree.size + 1)
        values[self._children] = self._signs * rises
        for ancestors in self._ancestors:
            values += values[ancestors]
        return values[:-1]

    def flows(self, needs: Vector) -> Vector:
        """The flow from tail to head on each edge that brings each node what it needs."""
        below = np.append(needs, 0.0)
        for ancestors in self._ancestors:
            below += np.bincount(ancestors, below, below.size)
        return np.asarray(self._signs * below[self._children])
