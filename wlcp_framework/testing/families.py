"""Seeded families of problems whose one solution is known.

In every family x = s = e is strictly feasible and w < e, so feasible methods such as the paper's
Algorithm 1 can start. To arrange that, a solution (x, s) is drawn below e, and M is built to map
d = e − x to g = e − s.
"""

import math
import sys
from collections.abc import Callable

import attrs
import numpy as np
from numpy.random import Generator

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.testing.csizmadia import csizmadia_problem
from wlcp_framework.testing.exact import csizmadia_solution
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import BYTES_PER_UNKNOWN, require_matrix_memory, require_memory
from wlcp_framework.values.parameters import as_count
from wlcp_framework.values.point import Point

# With weights in (0, 0.01) the counts on Csizmadia's problem are near those of the paper's Table 2.
TABLE_2_WEIGHTS = (0.0, 0.01)
# Added to a semidefinite part, so that the solution is unique.
_DEFINITE = 0.1
# Scaling the rows of a monotone matrix by factors in [1, 1 + 4κ] makes it P*(κ).
_KAPPA = 6.0
# A skew part that vanishes on d needs three rows, and so do the three kinds of degenerate pair.
_SMALLEST = 3

_Made = tuple[Problem, Point, float]


@attrs.frozen(eq=False)
class KnownProblem:
    """A problem with its solution."""

    name: str
    """The family, the size and the seed, as in "monotone-n20-seed0"."""
    problem: Problem
    solution: Point
    kappa: float
    """M is P*(κ) for this κ, which need not be the least. It is infinite where none is known."""


def known_problem(family: str, n: int, seed: int = 0) -> KnownProblem:
    """The member of one of the `FAMILIES` that has n ≥ 3 unknowns and this seed."""
    if family not in FAMILIES:
        raise InputError(f"{family!r} is not among the families: {', '.join(FAMILIES)}")
    n, seed = as_count("n", n, _SMALLEST), as_count("seed", seed)
    made = _MAKERS[family](n, np.random.default_rng(seed))
    return KnownProblem(f"{family}-n{n}-seed{seed}", *made)


def _monotone(n: int, rng: Generator) -> _Made:
    x, s = _pairs(n, rng)
    return _planted(_definite(1 - x, 1 - s, rng) + _skew(1 - x, rng), x, s, 0.0)


def _degenerate(n: int, rng: Generator) -> _Made:
    x, s = _pairs(n, rng)
    kind = rng.permutation(n) % 3
    x, s = x * (kind == 1), s * (kind == 2)
    return _planted(_definite(1 - x, 1 - s, rng) + _skew(1 - x, rng), x, s, 0.0)


def _p_matrix(n: int, rng: Generator) -> _Made:
    """M·diag(d) has a positive diagonal that dominates each row, so M is a P-matrix."""
    x, s = _pairs(n, rng)
    d, g = 1 - x, 1 - s
    M = rng.uniform(-1, 1, (n, n)) / n
    np.fill_diagonal(M, 0.0)
    # Dominance needs the positive entries of a row to take less than half of g.
    M *= np.where(M > 0, g[:, None] / 2, 10 ** rng.uniform(-1, 2, (n, 1)))
    np.fill_diagonal(M, (g - M @ d) / d)
    # Taking from M[i, j] keeps the dominance, and soon makes one block clearly not monotone.
    j, *_, i = M.diagonal().argsort()
    while (M[i, j] + M[j, i]) ** 2 < 8 * M[i, i] * M[j, j]:
        taken = abs(M[i, j]) + M[j, j]
        M[i, j], M[i, i] = M[i, j] - taken, M[i, i] + taken * d[j] / d[i]
    return _planted(M, x, s, math.inf)


def _p_star(n: int, rng: Generator) -> _Made:
    x, s = _pairs(n, rng)
    rows = rng.permutation(np.geomspace(1, 1 + 4 * _KAPPA, n))
    definite = rows[:, None] * _definite(1 - x, (1 - s) / rows, rng)
    skew = rows[:, None] * _skew(1 - x, rng)
    # The scaled skew part is indefinite, so enough of it makes M clearly not monotone.
    while np.linalg.eigvalsh((M := definite + skew) + M.T)[0] > -_DEFINITE:
        skew *= 2
    return _planted(M, x, s, _KAPPA)


def _csizmadia(n: int, rng: Generator) -> _Made:
    require_memory(n * BYTES_PER_UNKNOWN, f"Csizmadia's problem with n = {n}")
    w, exponent = rng.uniform(*TABLE_2_WEIGHTS, n), 2 * n - 8
    kappa = 2.0**exponent - 0.25 if exponent < sys.float_info.max_exp else math.inf
    return csizmadia_problem(n, w), csizmadia_solution(n, w), kappa


def _pairs(n: int, rng: Generator) -> tuple[Vector, Vector]:
    require_matrix_memory("the family's matrix", (n, n))
    return rng.uniform(0.1, 0.9, n), rng.uniform(0.1, 0.9, n)


def _across(matrix: Vector, d: Vector) -> Vector:
    """P·matrix·P, where P projects out d."""
    unit = d / np.linalg.norm(d)
    half = matrix - np.outer(matrix @ unit, unit)
    return half - np.outer(unit, unit @ half)


def _definite(d: Vector, g: Vector, rng: Generator) -> Vector:
    """A positive definite matrix that maps d to g."""
    A = rng.standard_normal((d.size, d.size))
    gram = A @ A.T / d.size + _DEFINITE * np.eye(d.size)
    return _across(gram, d) + np.outer(g, g) / float(g @ d)


def _skew(d: Vector, rng: Generator) -> Vector:
    """A skew matrix that maps d to zero."""
    K = rng.standard_normal((d.size, d.size))
    return _across((K - K.T) / math.sqrt(d.size), d)


def _planted(M: Vector, x: Vector, s: Vector, kappa: float) -> _Made:
    return WLCP(M, s - M @ x, x * s), Point(x, s), kappa


_MAKERS: dict[str, Callable[[int, Generator], _Made]] = {
    "monotone": _monotone,
    "degenerate": _degenerate,
    "p-matrix": _p_matrix,
    "p-star": _p_star,
    "csizmadia": _csizmadia,
}
FAMILIES = tuple(_MAKERS)
