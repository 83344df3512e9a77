"""A Gauss–Seidel sweep over frictional contacts, and the check of an island.

An island is a set of contacts that W couples. Plane contacts get an empty third row.
"""

import math
from typing import NamedTuple

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Indices, Vector

_LEAST_DIVISOR = 1e-290
# Full steps overshoot where a body has more contacts than freedoms, which upsets acceleration.
_RELAXATION = 0.7


class Contacts(NamedTuple):
    """Contact i has blocks[k] in columns[k], for k from starts[i], with its own block first."""

    starts: Indices
    columns: Indices
    blocks: Vector
    order: Indices
    """The contacts of island j are from order[islands[j]] on."""
    islands: Indices


class Goal(NamedTuple):
    """Each contact's own error, the mean residual of all, and the law's `CROSSTALK`."""

    tol: float
    mean: float
    crosstalk: float


@kernel
def contacts_of(starts: Indices, columns: Indices, entries: Vector, dimension: int) -> Contacts:
    """From a CSR matrix."""
    m = (starts.size - 1) // dimension
    first = np.zeros(m + 1, np.intp)
    place = np.full(m, -1)
    parent = np.arange(m)
    neighbours = np.empty(entries.size + m, np.intp)
    slots = np.empty(entries.size, np.intp)
    for i in range(m):
        neighbours[first[i]] = i
        place[i] = first[i]
        used = first[i] + 1
        for k in range(starts[dimension * i], starts[dimension * (i + 1)]):
            j = columns[k] // 3 if dimension == 3 else columns[k] // 2
            if place[j] < first[i]:
                neighbours[used] = j
                place[j] = used
                used += 1
                parent[_root(parent, i)] = _root(parent, j)
            slots[k] = 9 * place[j] + columns[k] - dimension * j
        first[i + 1] = used
    blocks = np.zeros(9 * first[m])
    for row in range(starts.size - 1):
        for k in range(starts[row], starts[row + 1]):
            blocks[slots[k] + 3 * (row % dimension)] = entries[k]
    order, islands = _islands(parent)
    return Contacts(first, neighbours[: first[m]].copy(), blocks.reshape(-1, 9), order, islands)


@kernel
def _root(parent: Indices, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def _islands(parent: Indices) -> tuple[Indices, Indices]:
    ends = np.zeros(parent.size + 1, np.intp)
    order = np.empty_like(parent)
    for i in range(parent.size):
        ends[_root(parent, i) + 1] += 1
    for i in range(parent.size):
        ends[i + 1] += ends[i]
    islands = ends.copy()
    for i in range(parent.size):
        root = _root(parent, i)
        order[ends[root]] = i
        ends[root] += 1
    return order, islands


@kernel
def sweep(W: Contacts, data: Vector, r: Vector, members: Indices) -> float:
    """The normal force of each contact, then its friction. Returns the sum of |ρΔr|²."""
    starts = W.starts
    columns = W.columns
    B = W.blocks
    change = 0.0
    for member in members:
        i = np.uint64(member)
        u0 = data[i, 0]
        u1 = data[i, 1]
        u2 = data[i, 2]
        mu = data[i, 3]
        rho = data[i, 4]
        own = np.uint64(starts[i])
        for k in range(own, np.uint64(starts[member + 1])):
            j = np.uint64(columns[k])
            u0 += B[k, 0] * r[j, 0] + B[k, 1] * r[j, 1] + B[k, 2] * r[j, 2]
            u1 += B[k, 3] * r[j, 0] + B[k, 4] * r[j, 1] + B[k, 5] * r[j, 2]
            u2 += B[k, 6] * r[j, 0] + B[k, 7] * r[j, 1] + B[k, 8] * r[j, 2]
        normal = max(r[i, 0] - _RELAXATION * u0 / (B[own, 0] if B[own, 0] > 0 else rho), 0.0)
        d0 = normal - r[i, 0]
        stiffest = max(B[own, 4], B[own, 8]) + abs(B[own, 5])
        step = _RELAXATION / (stiffest if stiffest > 0 else rho)
        a = r[i, 1] - step * (u1 + B[own, 3] * d0)
        b = r[i, 2] - step * (u2 + B[own, 6] * d0)
        if a * a + b * b > (mu * normal) ** 2:
            cut = mu * normal / math.sqrt(a * a + b * b)
            a = cut * a
            b = cut * b
        change += rho * rho * (d0 * d0 + (a - r[i, 1]) ** 2 + (b - r[i, 2]) ** 2)
        r[i, 0] = normal
        r[i, 1] = a
        r[i, 2] = b
    return change


@kernel
def holds(W: Contacts, data: Vector, r: Vector, members: Indices, goal: Goal) -> bool:
    """The problem's check on one island. It only decides when the real check is asked."""
    tol, mean, cross = goal
    u = np.empty(3)
    terms = np.empty(3)
    missed = 0.0
    for i in members:
        for a in range(3):
            u[a] = data[i, a]
            terms[a] = abs(data[i, a])
            for k in range(W.starts[i], W.starts[i + 1]):
                for b in range(3):
                    term = W.blocks[k, 3 * a + b] * r[W.columns[k], b]
                    u[a] += term
                    terms[a] += abs(term)
        mu = data[i, 3]
        rho = data[i, 4]
        total = terms[0] + terms[1] + terms[2] + _LEAST_DIVISOR
        x0 = rho * r[i, 0]
        x1 = rho * r[i, 1]
        x2 = rho * r[i, 2]
        across = terms[0] + cross * total
        size = across + abs(x0) + abs(x1) + abs(x2)
        slip = _slip(x1 / size, x2 / size, u[1] / total, u[2] / total, mu * x0 / size)
        if not (abs(min(x0, u[0])) <= tol * across and slip <= tol):
            return False
        missed += min(x0, u[0]) ** 2 + _slip(x1, x2, u[1], u[2], mu * x0) ** 2
    return missed <= mean * mean * members.size


@kernel
def _slip(x1: float, x2: float, u1: float, u2: float, most: float) -> float:
    """The distance from x to the projection of x − u on a disc."""
    radius = math.sqrt((x1 - u1) ** 2 + (x2 - u2) ** 2)
    cut = most / radius if radius > most else 1.0
    return math.sqrt((x1 - cut * (x1 - u1)) ** 2 + (x2 - cut * (x2 - u2)) ** 2)
