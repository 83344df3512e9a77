"""Vectors for which only two of the products xᵢ(Mx)ᵢ are not zero.

Such a vector has two entries in some principal pivot transform of M, where the best one has a
closed form. The handicap of Csizmadia's matrix is reached at one of them.
"""

import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np

from wlcp_framework.values.arrays import Indices, Matrix, Vector

# Enough to visit every transform of a matrix of order 10.
_MOST_TRANSFORMS = 1024
# Stands in for an infinite entry, where the best ratio is only approached.
_LARGEST_ENTRY = 2.0**30


def pair_vector(M: Matrix) -> tuple[float, Vector]:
    """The vector of two entries with the largest ratio of negative to positive products."""
    i, j = _coupled(M)
    vector = np.zeros(M.shape[0])
    if i.size == 0:
        return 0.0, vector
    diagonal = M.diagonal()
    a = diagonal[i]
    b = np.asarray(M[i, j])
    c = np.asarray(M[j, i])
    d = diagonal[j]
    # For x = (1, z) the products are a + bz and z(c + dz). The first z makes their ratio
    # stationary; the others serve where the block has a minor that is not positive.
    z = np.stack([
        -a * c / (a * d + np.sqrt(a * d * (a * d - b * c))),
        -(a / b + c / d) / 2,
        -2 * a / b,
        -c / (2 * d),
        -np.sign(b + c),
        -np.sign(c) * _LARGEST_ENTRY,
    ])  # fmt: skip
    first = a + b * z
    second = z * (c + d * z)
    positive = np.maximum(first, 0.0) + np.maximum(second, 0.0)
    ratios = -(np.minimum(first, 0.0) + np.minimum(second, 0.0)) / np.abs(positive)
    ratios[np.isnan(ratios) | ~np.isfinite(z)] = -1.0
    choice, k = np.unravel_index(ratios.argmax(), ratios.shape)
    vector[i[k]] = 1.0
    vector[j[k]] = z[choice, k]
    return float(ratios[choice, k]), vector


def pivoted_vectors(M: Vector) -> Iterator[Vector]:
    """The best pair of each transform on a search that goes on from the most promising one."""
    size = len(M)
    budget = max(_MOST_TRANSFORMS, size * size)
    seen = {0}
    # A set of pivots is the bits of an integer. An entry keeps its parent's table, not its own.
    frontier: list[tuple[float, int, int, Vector, Vector]] = [(0.0, 0, -1, M, pair_vector(M)[1])]
    while frontier:
        _, pivots, last, parent, pair = heapq.heappop(frontier)
        table = parent if last < 0 else _pivoted(parent, last)
        yield np.where([pivots >> k & 1 for k in range(size)], table @ pair, pair)
        if len(seen) > budget:
            return
        for k in range(size):
            if (following := pivots ^ (1 << k)) not in seen and table[k, k] != 0:
                seen.add(following)
                ratio, best = pair_vector(_pivoted(table, k))
                heapq.heappush(frontier, (-ratio, following, k, table, best))


def _coupled(M: Matrix) -> tuple[Indices, Indices]:
    """The places off the diagonal where M or its transpose has an entry."""
    present: Any = M != 0
    i, j = (present + present.T).nonzero()
    return i[i != j].astype(np.intp), j[i != j].astype(np.intp)


def _pivoted(table: Vector, k: int) -> Vector:
    """The matrix after xₖ and (Mx)ₖ change roles, which leaves every product as it is."""
    row = table[k] / table[k, k]
    column = table[:, k]
    result: Vector = table - np.outer(column, row)
    result[k] = -row
    result[:, k] = column / table[k, k]
    result[k, k] = 1 / table[k, k]
    return result
