"""Checks and problems for the tests, written without the library. NaN fails every check."""

from itertools import product

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

KINDS = ("definite", "singular", "skew", "P", "integer", "arbitrary")
ALWAYS_SOLVED = KINDS[:4]


def error_of(M, q, x, w=0.0):
    """The smoothed minimum of m·x and Mx + q, relative to the data."""
    M = sp.csr_array(M, dtype=float)
    if x.size == 0:
        return 0.0
    m = abs(M).max() or 1.0
    a, s = m * x, M @ x + q
    residual = np.where(w > 0, (a + s - np.sqrt((a - s) ** 2 + 4 * m * w)) / 2, np.minimum(a, s))
    return np.abs(residual).max() / (max(np.abs(q).max(), np.sqrt(m * np.max(w))) or 1.0)


def assert_solves(result, M, q, w=0.0):
    assert result.status == "solved", result.message
    assert error_of(M, q, result.x, w) <= 1e-9
    assert (result.x >= 0).all()
    assert (result.s >= 0).all()


def assert_certifies(result, M, q, to_rounding=False):
    """A matrix that is singular only to rounding may end stalled, with its certificate."""
    suggested = to_rounding and result.status == "stalled" and "rounding" in result.message
    assert suggested or result.status == "infeasible", result.message
    M, y = sp.csr_array(M, dtype=float), result.certificate
    assert (y >= 0).all()
    assert q @ y < 0
    assert (y @ M).max() <= 1e-6 * abs(q @ y) * abs(M).max() / np.abs(q).max()


def box_error(M, q, lower, upper, x):
    m = abs(M).max()
    return m * np.abs(x - np.clip(x - (M @ x + q) / m, lower, upper)).max() / np.abs(q).max()


def has_solution(M, q):
    """Try every active set, each as a linear program."""
    for free in map(np.array, product([False, True], repeat=q.size)):
        bounds = [(0, None if f else 0) for f in free]
        if linprog(0 * q, -M[~free], q[~free], M[free], -q[free], bounds).status == 0:
            return True
    return False


def matrix(kind, n, random):
    A, K = random.normal(size=(2, n, n))
    thin = A[:, : max(1, n // 3)]
    return {
        "definite": A @ A.T / n + 0.1 * np.eye(n) + (K - K.T) / np.sqrt(n),
        "singular": thin @ thin.T,
        "skew": K - K.T,
        "P": A + np.diag(1.01 * np.abs(A).sum(axis=1)),
        "integer": np.round(A),
        "arbitrary": A,
    }[kind]


def planted(M, random, weighted=0.0, degenerate=0.0):
    """q, w and a solution x, with these shares of positive weights and of x = s = 0."""
    n = M.shape[0]
    x, s = random.integers(1, 17, (2, n)) / 8
    plain, side = random.random(n) >= weighted, random.random(n)
    x[plain & (side < 0.5 + degenerate / 2)] = 0
    s[plain & (side >= 0.5 - degenerate / 2)] = 0
    return s - M @ x, x * s, x


def laplacian(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csr_array(sp.kronsum(line, line))
