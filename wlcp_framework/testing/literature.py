"""The field's test problems, each with a planted solution. x = s = e is feasible in none."""

import math

import numpy as np
from numpy.random import Generator

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.testing.cones import planted_cone_lcp
from wlcp_framework.testing.exact import csizmadia_matrix
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import Point

Made = tuple[Problem, Point, float]
"""A problem, its solution, and a κ for which it is P*(κ)."""

# A published solution is moved this far inside, which gives it small seeded weights.
_INSIDE = 0.01


def planted(M: Vector, x: Vector, s: Vector, kappa: float) -> Made:
    """The problem with this matrix that has this solution."""
    return WLCP(M, s - M @ x, x * s), Point(x, s), kappa


def csizmadia_kappa(n: int) -> float:
    """2^(2n − 8) − 1/4, below which Csizmadia's matrix is not P*(κ)."""
    return 2.0 ** (2 * n - 8) - 0.25 if 2 * n - 8 < np.finfo(float).maxexp else math.inf


def centring(n: int, rng: Generator, quadratic: bool = True, kappa: float = 0.0) -> Made:
    """Ax = b and s = D(Hx + f − A′y): the weighted centre of a program with n/2 equations.

    D = I gives the optimality conditions. Other D in [1, 1 + 4κ] make them P*(κ), not monotone.
    """
    require_matrix_memory("the family's matrix", (3 * n, 3 * n))
    m = n // 2
    A = rng.standard_normal((m, n))
    B = rng.random((n, n))
    H = quadratic * B @ B.T / np.linalg.norm(B, 2) ** 2
    x = rng.uniform(0.1, 1, n)
    f = rng.uniform(0.1, 1, n)
    rows = rng.permutation(np.geomspace(1, 1 + 4 * kappa, n))
    s = rows * (H @ x + f)
    Q = np.vstack([np.zeros((m, n)), -np.diag(1 / rows)])
    R = np.vstack([np.zeros((m, m)), -A.T])
    problem = GeneralWLCP(np.vstack([A, H]), Q, R, np.concatenate([A @ x, -f]), x * s)
    return problem, Point(x, s, np.zeros(m)), kappa


def fisher(n: int, rng: Generator) -> Made:
    """n buyers and n goods. The trades form a tree, so the allocation is unique."""
    require_matrix_memory("the family's matrices", (4 * n, n))
    later = np.arange(1, n)
    allocation = np.diag(rng.uniform(0.5, 1, n))
    allocation[later, rng.integers(later)] = rng.uniform(0.5, 1, n - 1)
    allocation /= allocation.sum(axis=0)
    prices = rng.uniform(0.5, 2, n)
    rates = rng.uniform(0.5, 2, n)
    worth = prices * np.where(allocation > 0, 1.0, rng.uniform(0.1, 0.9, (n, n)))
    budgets = allocation @ prices
    x = np.append(allocation, budgets / rates)
    s = np.append(prices - worth, rates)
    return FisherMarket(worth / rates[:, None], budgets), Point(x, s, prices), 0.0


def murty(n: int, rng: Generator, squared: bool = False) -> Made:
    """Murty's L, with 1 on the diagonal and 2 below it, or Fathi's LL′; and their q = −e."""
    require_matrix_memory("the family's matrix", (n, n))
    L = np.eye(n) + 2 * np.tri(n, k=-1)
    M = L @ L.T if squared else L
    x = np.eye(1, n)[0] + _INSIDE * rng.uniform(0.1, 1, n)
    s = M @ x - 1
    return WLCP(M, -np.ones(n), x * s), Point(x, s), 0.0


def harker_pang(n: int, rng: Generator) -> Made:
    """A′A + B + diag(d), with A and the skew B in (−5, 5), and d in (0, 0.3). It has no weights."""
    require_matrix_memory("the family's matrix", (n, n))
    A = rng.uniform(-5, 5, (n, n))
    B = np.triu(rng.uniform(-5, 5, (n, n)), 1)
    M = A.T @ A + B - B.T + np.diag(rng.uniform(0, 0.3, n))
    active = rng.permutation(n) % 2
    return planted(M, active * rng.uniform(0.1, 1, n), (1 - active) * rng.uniform(1, 500, n), 0.0)


def cones(n: int, rng: Generator) -> Made:
    """A strongly monotone weighted problem on half-lines and second-order cones."""
    require_matrix_memory("the family's matrix", (n, n))
    problem, x = planted_cone_lcp(n, int(rng.integers(2**32)), weighted=True)
    return problem, Point(x, problem.M @ x + problem.q), 0.0


def hard_csizmadia(n: int, rng: Generator) -> Made:
    """Csizmadia's matrix, with x near (1, 0, 1, …). Each such 1 doubles the errors before it."""
    M = csizmadia_matrix(n)
    odd = np.arange(n) % 2
    x, s = (part + _INSIDE * rng.uniform(0.1, 1, n) for part in (1 - odd, odd))
    return planted(M, x, s, csizmadia_kappa(n))
