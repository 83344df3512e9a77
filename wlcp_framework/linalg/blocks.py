"""The block-triangular form of a matrix."""

from graphlib import TopologicalSorter

import attrs
import numpy as np
from scipy.sparse.csgraph import connected_components

from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.values.arrays import Indices, Matrix


@attrs.frozen(eq=False)
class Blocks:
    """Block k is order[starts[k]:starts[k + 1]]. Its rows involve no unknown of a later block."""

    order: Indices
    starts: Indices

    @property
    def coupled(self) -> int:
        """How many blocks have more than one unknown."""
        return int(np.count_nonzero(np.diff(self.starts) > 1))


def independent_parts(matrix: Matrix) -> Indices | None:
    """A label for each unknown, shared by those that are coupled, or None if all are."""
    if isinstance(matrix, np.ndarray) and matrix[:1, 1:].all():
        return None
    count, labels = connected_components(as_sparse(matrix), directed=False)
    return labels.astype(np.intp) if count > 1 else None


def irreducible_blocks(matrix: Matrix) -> Indices | None:
    """A label for each unknown, shared by those that depend on each other, or None if all do."""
    size = matrix.shape[0]
    if size > 1 and isinstance(matrix, np.ndarray) and matrix[0, 1:].all() and matrix[1:, 0].all():
        return None
    count, labels = connected_components(as_sparse(matrix), connection="strong")
    return None if count == 1 and size > 1 else labels.astype(np.intp)


def triangular_blocks(matrix: Matrix, labels: Indices | None) -> Blocks | None:
    """The finest such form, from the matrix's `irreducible_blocks`."""
    if labels is None:
        return None
    graph = as_sparse(matrix)
    count = int(labels.max(initial=-1)) + 1
    needing = np.repeat(labels, np.diff(graph.indptr))
    needed = labels[graph.indices]
    if (needing < needed).any():  # SciPy numbers the components in this order, but does not say so.
        sorter = TopologicalSorter[int](dict.fromkeys(range(count), ()))
        for later, earlier in set(zip(needing.tolist(), needed.tolist(), strict=True)):
            if later != earlier:
                sorter.add(later, earlier)
        labels = np.argsort(list(sorter.static_order()))[labels]
    starts = np.concatenate([[0], np.cumsum(np.bincount(labels))])
    return Blocks(np.argsort(labels, kind="stable"), starts)
