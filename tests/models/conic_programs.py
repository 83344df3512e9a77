"""Seeded semidefinite programs of the kinds in SDPLIB, as (P, c, A, b, cones)."""

import numpy as np
import scipy.sparse as sp

from wlcp_framework import Semidefinite, svec
from wlcp_framework.cones.inputs import as_cones
from wlcp_framework.cones.product import Cones
from wlcp_framework.testing.cones import opposed, weighted_pair


def from_matrices(c, constant, matrices):
    """Minimise c′x with Σ xᵢFᵢ − F₀ ⪰ 0. Each F is a list of blocks."""

    def column(blocks):
        return sp.csc_array(-np.concatenate([svec(block) for block in blocks])[:, None])

    A = sp.hstack([column(F) for F in matrices], format="csr")
    cones = [Semidefinite(len(block)) for block in constant]
    return None, np.asarray(c, float), A, column(constant).toarray().ravel(), cones


def unit(k, i, j):
    E = np.zeros((k, k))
    E[i, j] = E[j, i] = 1.0
    return E


def graph(k, seed, degree):
    upper = np.triu(np.random.default_rng(seed).random((k, k)) < degree / k, 1) * 1.0
    return upper + upper.T


def laplacian(k, seed, degree):
    edges = graph(k, seed, degree)
    return np.diag(edges.sum(1)) - edges


def max_cut(k, seed=0, degree=5):
    units = ([unit(k, i, i)] for i in range(k))
    return from_matrices(np.ones(k), [laplacian(k, seed, degree) / 4], units)


def partition(k, seed=0, degree=5):
    """Its dual has no interior, since e′Ze = 0."""
    matrices = ([unit(k, i, i) if i >= 0 else np.ones((k, k))] for i in range(-1, k))
    return from_matrices(np.r_[0, np.ones(k)], [-laplacian(k, seed, degree) / 4], matrices)


def theta(edges):
    """Its optimum is Lovász's number of the graph."""
    k = len(edges)
    pairs = np.argwhere(np.triu(edges))
    matrices = ([np.eye(k) if i == j else unit(k, i, j)] for i, j in [(0, 0), *pairs])
    return from_matrices(np.r_[1, np.zeros(len(pairs))], [np.ones((k, k))], matrices)


def assignment(n, seed=0):
    """A relaxation of the quadratic assignment problem. Its dual has no interior."""
    rng = np.random.default_rng(seed)
    flow, distance = (np.triu(rng.integers(0, 9, (n, n)), 1) for _ in range(2))
    k = n * n + 1
    cost = np.pad(np.kron(flow + flow.T, distance + distance.T), (1, 0)) * 1.0
    places = 1 + np.arange(n * n).reshape(n, n)
    matrices = [unit(k, 0, 0)] + [2 * unit(k, i, i) - unit(k, 0, i) for i in range(1, k)]
    sums = []
    for line in (*places, *places.T):
        matrices += [unit(k, i, j) for i in line for j in line if i < j]
        sums.append(sum(unit(k, 0, i) for i in line) / 2)
    c = np.r_[1, np.zeros(len(matrices) - 1), np.ones(2 * n - 1)]
    return from_matrices(c, [-cost], ([F] for F in matrices + sums[:-1]))


def control(k, seed=0):
    """The largest λ with [[−PA − A′P − C′DC, −PB], [−B′P, D]] ⪰ λI and P ⪰ I, for a diagonal D."""
    A, B, C = np.random.default_rng(seed).uniform(-1, 1, (3, k, k)) * [[[30]], [[30]], [[1]]]
    zero = np.zeros((k, k))
    units = [unit(k, i, j) for j in range(k) for i in range(j + 1)]
    of_P = [[np.block([[-P @ A - A.T @ P, -P @ B], [-B.T @ P, zero]]), P] for P in units]
    diagonals = [unit(k, i, i) for i in range(k)]
    of_D = [[np.block([[-C.T @ D @ C, zero], [zero, D]]), zero] for D in diagonals]
    matrices = [*of_P, *of_D, [-np.eye(2 * k), zero]]
    c = np.r_[np.zeros(len(matrices) - 1), -1]
    return from_matrices(c, [np.zeros((2 * k, 2 * k)), np.eye(k)], matrices)


def _random(seed, cones, n):
    rng = np.random.default_rng(seed)
    m = sum(cone if isinstance(cone, int) else cone.size for cone in cones)
    algebra = Cones(as_cones(cones, m, "A"))
    inside = [algebra.apply(np.exp, v) for v in rng.normal(size=(3, m))]
    inside[0] += algebra.free * rng.normal(size=m)
    return rng, algebra, rng.normal(size=(m, n)), inside


def planted(seed, cones, n, rank=0, weights=None, degenerate=0.0):
    """A program with its x and z. `weights` is None, "commuting" or "leaning"."""
    rng, algebra, A, _ = _random(seed, cones, n)
    if weights:
        z, s, w = weighted_pair(rng, algebra, weights == "commuting")
    else:
        z, s, w = *opposed(rng, algebra, degenerate), None
    F, x = rng.normal(size=(n, rank)), rng.normal(size=n)
    return (F @ F.T if rank else None, -F @ (F.T @ x) - A.T @ z, A, A @ x + s, cones, w), x, z


def infeasible(seed, cones, n):
    """It has a certificate inside the cones, and its dual is feasible."""
    rng, _, A, (z, other, _) = _random(seed, cones, n)
    A -= np.outer(z, z @ A) / (z @ z)
    b = rng.normal(size=z.size)
    return None, -A.T @ other, A, b - z * (b @ z + 1) / (z @ z), cones


def unbounded(seed, cones, n):
    """It is feasible, and has a direction of descent inside the cones."""
    rng, _, A, (_, s, along) = _random(seed, cones, n)
    d, c, x = rng.normal(size=(3, n))
    A -= np.outer(A @ d + along, d) / (d @ d)
    return None, c - d * (c @ d + 1) / (d @ d), A, A @ x + s, cones
