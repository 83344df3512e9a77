"""Some nodes of a tape as a function of some leaves, and its sparse Jacobian.

Cut at the outputs and at each node that is used twice, the expressions are trees. One reverse
sweep differentiates every tree's root in its own leaves, and sparse products join the trees.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.tape.operations import OPERATIONS, SUM
from wlcp_framework.tape.recorder import Group, Tape
from wlcp_framework.values.arrays import Indices, Sparse, Vector


class TapeFunction:
    """The `outputs` as a function of the `inputs`. Every other leaf is held."""

    def __init__(self, tape: Tape, inputs: Indices, outputs: Indices) -> None:
        self.inputs = inputs
        self.outputs = outputs
        varying = (tape.degrees(inputs) > 0) & tape.needed_for(outputs)
        parts = (group.only(varying) for group in tape.groups)
        self._groups = [group for group in parts if group.nodes.size]
        # An edge leads from a node to an operand that varies. They are numbered from the top down.
        self._edges = [np.flatnonzero(varying[g.operands]) for g in reversed(self._groups)]
        sweep = list(zip(reversed(self._groups), self._edges, strict=True))
        parents = [group.nodes.repeat(group.counts)[edges] for group, edges in sweep]
        children = [group.operands[edges] for group, edges in sweep]
        child = np.concatenate([inputs[:0], *children])

        is_end = np.bincount(child, minlength=tape.size) > 1
        is_end[outputs] = True
        is_end[inputs] = False
        roots = np.flatnonzero(is_end)
        is_end[inputs] = True
        # The inputs are the first columns, and the roots follow.
        column = np.zeros(tape.size, np.intp)
        column[np.concatenate([inputs, roots])] = np.arange(inputs.size + roots.size)

        # Each node inside a tree has one edge into it. A root has an extra one, of weight 1.
        incoming = np.full(tape.size, child.size)
        inner = np.flatnonzero(~is_end[child])
        incoming[child[inner]] = inner
        self._incoming = [incoming[nodes] for nodes in parents]
        root_of = np.arange(tape.size)
        for above, below in zip(parents, children, strict=True):
            inside = ~is_end[below]
            root_of[below[inside]] = root_of[above[inside]]

        # The trees' derivatives are a square matrix, in which each input leads to itself.
        self._edge_count = child.size
        last = np.flatnonzero(is_end[child])
        parent = np.concatenate([inputs[:0], *parents])[last]
        order = inputs.size + roots.size
        keys = column[root_of[parent]] * order + column[child[last]]
        keys = np.concatenate([keys, np.arange(inputs.size) * (order + 1)])
        self._sources = np.concatenate([last, np.full(inputs.size, child.size)])
        keys, self._places = np.unique(keys, return_inverse=True)
        starts = keys.searchsorted(order * np.arange(order + 1))
        entries = np.ones(keys.size), keys % max(order, 1), starts
        self._trees = sp.csr_array(entries, (order, order))
        rows = np.flatnonzero(varying[outputs])
        places = rows, column[outputs[rows]]
        self._selection = sp.csr_array((np.ones(rows.size), places), (outputs.size, order))

    def combine(self, matrix: Sparse) -> None:
        """From now on, give the Jacobian and its pattern for matrix·outputs."""
        self._selection = sp.csr_array(matrix @ self._selection)

    def values(self, held: Vector, x: Vector) -> Vector:
        """Every node's value at x. `held` has those of the nodes that do not depend on x."""
        values = held.copy()
        values[self.inputs] = x
        for group in self._groups:
            group.evaluate(values)
        return values

    def jacobian(self, values: Vector) -> Sparse:
        """The derivatives of the outputs, given every node's value."""
        weights = np.ones(self._edge_count + 1)
        done = 0
        sweep = zip(reversed(self._groups), self._edges, self._incoming, strict=True)
        for group, edges, incoming in sweep:
            product = above = weights[incoming]
            if group.name != SUM:
                partials = _partials(group, values)[edges]
                product = above * partials
                if np.isnan(product).any():  # A branch that is not taken may be undefined.
                    product[(above == 0) | (partials == 0)] = 0.0
            weights[done : done + edges.size] = product
            done += edges.size
        trees = self._trees
        entries = np.bincount(self._places, weights[self._sources], trees.nnz).astype(np.float64)
        trees = sp.csr_array((entries, trees.indices, trees.indptr), trees.shape)
        if not np.isfinite(entries).all():
            trees = trees.copy()
            trees.eliminate_zeros()
        return self._joined(self._selection, trees)

    def pattern(self) -> Sparse:
        """Positive wherever the Jacobian can be nonzero."""
        return self._joined(abs(self._selection), self._trees)

    def _joined(self, paths: Any, trees: Sparse) -> Sparse:
        """The chain rule: the paths are led through the trees until all have reached an input."""
        count = self.inputs.size
        paths = paths @ trees
        while paths.indices.max(initial=-1) >= count:
            paths = paths @ trees
        return sp.csr_array((paths.data, paths.indices, paths.indptr), (self.outputs.size, count))


def _partials(group: Group, values: Vector) -> Vector:
    """Each node's partial derivatives, in the order of the group's operands."""
    found = OPERATIONS[group.name].partials(values[group.nodes], *group.columns(values))
    partials = np.empty((group.nodes.size, len(found)))
    for position, partial in enumerate(found):
        partials[:, position] = partial
    return partials.ravel()
