"""An approximate minimum degree order, after Amestoy, Davis and Duff.

An eliminated node becomes an element: the clique of the nodes that it was joined to. A node keeps
the nodes and the elements that it touches, and nodes that touch the same ones are merged.
"""

import numpy as np

from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.native.panels import Places
from wlcp_framework.values.arrays import Indices

# Nodes with more than this many times √n neighbours would slow every step, and simply go last.
_DENSE_DEGREE_FACTOR = 3.0
_NONE = -1
# The rows of the table of nodes. A weight counts the nodes merged into one, and is 0 once it has
# gone; a size is an element's weight in all, and is 0 once a later element covers it.
_WEIGHT, _DEGREE, _NODES, _ELEMENTS, _SIZE, _FIRST, _LAST, _OUTSIDE, _SEEN, _MARK = range(10)
_NEXT, _PREVIOUS, _HEAD, _FOLLOWER, _TAIL, _KEY, _BUCKET, _LINK = range(10, 18)


@kernel
def minimum_degree(starts: Indices, columns: Indices) -> Indices:
    """A fill-reducing order for a symmetric pattern in compressed rows."""
    n = starts.size - 1
    table = np.zeros((18, n + 1), np.int64)
    nodes = np.empty(columns.size, np.uint32)
    elements = np.empty(columns.size, np.uint32)
    order = np.empty(n, np.int64)
    left = _begin(table, starts, columns, nodes, order)
    pool = np.empty(2 * columns.size + n, np.uint32)
    used = ZERO
    placed = 0
    least = 0
    while placed < left:
        while table[_HEAD, least] == _NONE:
            least += 1
        pivot = table[_HEAD, least]
        _unlist(table, pivot)
        if used + n > pool.size:
            full = pool
            pool = np.empty(2 * pool.size, np.uint32)
            for place in range(used):
                pool[place] = full[place]
        used = _gather(table, starts, nodes, elements, pool, used, pivot)
        _prune(table, starts, nodes, elements, pool, pivot)
        _merge_twins(table, starts, nodes, elements, pool, pivot)
        node = pivot
        while node != _NONE:
            order[placed] = node
            placed += 1
            node = table[_FOLLOWER, node]
        for place in range(table[_FIRST, pivot], table[_LAST, pivot]):
            i = pool[place]
            if table[_WEIGHT, i]:
                degree = min(table[_DEGREE, i] + table[_SIZE, pivot], left - placed)
                _list(table, i, degree - table[_WEIGHT, i])
                least = min(least, table[_DEGREE, i])
    return order


@kernel
def _begin(table: Indices, starts: Indices, columns: Indices, nodes: Places, order: Indices) -> int:
    """Put the dense nodes last, list the others by degree, and return how many those are."""
    left = n = order.size
    table[_HEAD] = _NONE
    table[_FOLLOWER] = _NONE
    table[_BUCKET] = _NONE
    for i in range(n):
        table[_TAIL, i] = i
        if starts[i + 1] - starts[i] > max(16.0, _DENSE_DEGREE_FACTOR * np.sqrt(n)):
            left -= 1
            order[left] = i
        else:
            table[_WEIGHT, i] = 1
    for i in range(n):
        if table[_WEIGHT, i]:
            for p in range(starts[i], starts[i + 1]):
                j = columns[p]
                if j != i and table[_WEIGHT, j]:
                    nodes[starts[i] + table[_NODES, i]] = j
                    table[_NODES, i] += 1
            _list(table, i, table[_NODES, i])
    return left


@kernel
def _list(table: Indices, i: int, degree: int) -> None:
    head = table[_HEAD, degree]
    table[_DEGREE, i] = degree
    table[_NEXT, i] = head
    table[_PREVIOUS, i] = _NONE
    # The spare last column takes _NONE's.
    table[_PREVIOUS, head] = i
    table[_HEAD, degree] = i


@kernel
def _unlist(table: Indices, i: int) -> None:
    before = table[_PREVIOUS, i]
    after = table[_NEXT, i]
    table[_PREVIOUS, after] = before
    if before == _NONE:
        table[_HEAD, table[_DEGREE, i]] = after
    else:
        table[_NEXT, before] = after


@kernel
def _absorb(table: Indices, keeper: int, i: int) -> None:
    """Node i will be eliminated straight after the keeper."""
    table[_FOLLOWER, table[_TAIL, keeper]] = i
    table[_TAIL, keeper] = table[_TAIL, i]
    table[_WEIGHT, i] = 0


@kernel
def _gather(
    table: Indices,
    starts: Indices,
    nodes: Places,
    elements: Places,
    pool: Places,
    used: int,
    pivot: int,
) -> int:
    """Make the pivot an element, of its own nodes and those of its elements."""
    table[_WEIGHT, pivot] = 0
    table[_FIRST, pivot] = used
    size = 0
    for k in range(-1, table[_ELEMENTS, pivot]):
        first = starts[pivot]
        last = starts[pivot] + table[_NODES, pivot]
        if k >= 0:
            e = elements[starts[pivot] + k]
            first = table[_FIRST, e]
            last = table[_LAST, e] if table[_SIZE, e] else 0
            table[_SIZE, e] = 0
        for place in range(first, last):
            i = nodes[place] if k < 0 else pool[place]
            if table[_WEIGHT, i] and table[_MARK, i] != pivot + 1:
                table[_MARK, i] = pivot + 1
                pool[used] = i
                used += 1
                size += table[_WEIGHT, i]
                _unlist(table, i)
    table[_LAST, pivot] = used
    table[_SIZE, pivot] = size
    return used


@kernel
def _prune(
    table: Indices, starts: Indices, nodes: Places, elements: Places, pool: Places, pivot: int
) -> None:
    """Drop what the new element covers, and bound each member's degree outside it."""
    for place in range(table[_FIRST, pivot], table[_LAST, pivot]):
        i = pool[place]
        for k in range(starts[i], starts[i] + table[_ELEMENTS, i]):
            e = elements[k]
            if table[_SEEN, e] != pivot + 1:
                table[_SEEN, e] = pivot + 1
                table[_OUTSIDE, e] = table[_SIZE, e]
            table[_OUTSIDE, e] -= table[_WEIGHT, i]
    for place in range(table[_FIRST, pivot], table[_LAST, pivot]):
        i = pool[place]
        first = starts[i]
        degree = 0
        key = 0
        end = first
        for k in range(first, first + table[_ELEMENTS, i]):
            e = elements[k]
            if table[_OUTSIDE, e] > 0:
                elements[end] = e
                end += 1
                degree += table[_OUTSIDE, e]
                key += e
            else:
                table[_SIZE, e] = 0
        elements[end] = pivot
        table[_ELEMENTS, i] = end - first + 1
        end = first
        for k in range(first, first + table[_NODES, i]):
            j = nodes[k]
            if table[_WEIGHT, j] and table[_MARK, j] != pivot + 1:
                nodes[end] = j
                end += 1
                degree += table[_WEIGHT, j]
                key += j
        table[_NODES, i] = end - first
        table[_KEY, i] = key
        table[_DEGREE, i] = min(table[_DEGREE, i], degree)
        if degree == 0:
            table[_SIZE, pivot] -= table[_WEIGHT, i]
            _absorb(table, pivot, i)


@kernel
def _merge_twins(
    table: Indices, starts: Indices, nodes: Places, elements: Places, pool: Places, pivot: int
) -> None:
    """Lists keep the order in which they were made, so twins' lists are equal entry by entry."""
    n = np.uint32(starts.size - 1)
    for place in range(table[_FIRST, pivot], table[_LAST, pivot]):
        i = pool[place]
        if table[_WEIGHT, i]:
            j = table[_BUCKET, np.uint32(table[_KEY, i]) % n]
            while j != _NONE:
                same = table[_KEY, i] == table[_KEY, j] and table[_NODES, i] == table[_NODES, j]
                same = same and table[_ELEMENTS, i] == table[_ELEMENTS, j]
                for k in range(table[_NODES, i] if same else 0):
                    same &= nodes[starts[i] + k] == nodes[starts[j] + k]
                for k in range(table[_ELEMENTS, i] if same else 0):
                    same &= elements[starts[i] + k] == elements[starts[j] + k]
                if same:
                    table[_WEIGHT, j] += table[_WEIGHT, i]
                    _absorb(table, j, i)
                    break
                j = table[_LINK, j]
            if j == _NONE:
                bucket = np.uint32(table[_KEY, i]) % n
                table[_LINK, i] = table[_BUCKET, bucket]
                table[_BUCKET, bucket] = i
    for place in range(table[_FIRST, pivot], table[_LAST, pivot]):
        i = pool[place]
        table[_BUCKET, np.uint32(table[_KEY, i]) % n] = _NONE
