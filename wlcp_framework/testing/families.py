"""Seeded families of problems whose one solution is known.

In most of those made here x = s = e is strictly feasible and w < e, so feasible methods such as the
paper's Algorithm 1 can start. To arrange that, a solution (x, s) is drawn below e, and M is built
to map d = e − x to g = e − s.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from wlcp_framework.cones.inputs import as_cones
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.cones.product import Cones, Free
from wlcp_framework.cones.semidefinite import Semidefinite
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.testing import literature
from wlcp_framework.testing.cones import planted_cone_lcp
from wlcp_framework.testing.csizmadia import csizmadia_problem
from wlcp_framework.testing.exact import csizmadia_solution
from wlcp_framework.testing.literature import Made, csizmadia_kappa, planted
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import BYTES_PER_UNKNOWN, require_matrix_memory, require_memory
from wlcp_framework.values.parameters import Interval, as_count
from wlcp_framework.values.point import Point

# With weights in (0, 0.01) the counts on Csizmadia's problem are near those of the paper's Table 2.
TABLE_2_WEIGHTS = (0.0, 0.01)
# Added to a semidefinite part, so that the solution is unique.
_LEAST_EIGENVALUE = 0.1
# Scaling the rows of a monotone matrix by factors in [1, 1 + 4κ] makes it P*(κ).
_DEFAULT_KAPPA = 6.0
# A skew part that vanishes on d needs three rows, and so do the three kinds of degenerate pair.
_LEAST_SIZE = 3
# The size of the skew part that couples the blocks of "hard-sufficient".
_COUPLING = 0.1
# With x's eigenvalues above 0.1, this weight keeps those of s below 1.
_CONE_WEIGHT = 0.08


@attrs.frozen(eq=False)
class KnownProblem:
    """A problem with its solution."""

    name: str
    """The family, the size and the seed, as in "monotone-n20-seed0"."""
    problem: Problem
    solution: Point
    """In the terms of a result."""
    kappa: float
    """M is P*(κ) for this κ, which need not be the least. It is infinite where none is known."""


def known_problem(
    family: str, n: int, seed: int = 0, *, kappa: float | None = None
) -> KnownProblem:
    """The member of one of the `FAMILIES` that has the size n ≥ 3 and this seed.

    `kappa` chooses the handicap of those in `WITH_KAPPA`.
    """
    if family not in FAMILIES:
        raise InputError(f"{family!r} is not among the families: {', '.join(FAMILIES)}")
    n = as_count("n", n, _LEAST_SIZE)
    seed = as_count("seed", seed)
    make = _MAKERS[family]
    if kappa is not None:
        if family not in WITH_KAPPA:
            raise InputError(
                f"only the family 'sufficient' or 'hard-sufficient' takes a kappa, not {family!r}"
            )
        make = partial(make, kappa=Interval(0, ends="[)").check("kappa", kappa))
        family = f"{family}-kappa{kappa:.12g}"
    return KnownProblem(f"{family}-n{n}-seed{seed}", *make(n, np.random.default_rng(seed)))


def _monotone(n: int, rng: Generator) -> Made:
    x, s = _pairs(n, rng)
    return planted(_definite(1 - x, 1 - s, rng) + _skew(1 - x, rng), x, s, 0.0)


def _degenerate(n: int, rng: Generator) -> Made:
    x, s = _pairs(n, rng)
    kind = rng.permutation(n) % 3
    x = x * (kind == 1)
    s = s * (kind == 2)
    return planted(_definite(1 - x, 1 - s, rng) + _skew(1 - x, rng), x, s, 0.0)


def _p_matrix(n: int, rng: Generator) -> Made:
    """M·diag(d) has a positive diagonal that dominates each row, so M is a P-matrix."""
    x, s = _pairs(n, rng)
    d = 1 - x
    g = 1 - s
    M = rng.uniform(-1, 1, (n, n)) / n
    np.fill_diagonal(M, 0.0)
    # Dominance needs the positive entries of a row to take less than half of g.
    M *= np.where(M > 0, g[:, None] / 2, 10 ** rng.uniform(-1, 2, (n, 1)))
    np.fill_diagonal(M, (g - M @ d) / d)
    # Taking from M[i, j] keeps the dominance, and soon makes one block clearly not monotone.
    j, *_, i = M.diagonal().argsort()
    while (M[i, j] + M[j, i]) ** 2 < 8 * M[i, i] * M[j, j]:
        taken = abs(M[i, j]) + M[j, j]
        M[i, j] -= taken
        M[i, i] += taken * d[j] / d[i]
    return planted(M, x, s, math.inf)


def _p_star(n: int, rng: Generator) -> Made:
    x, s = _pairs(n, rng)
    rows = rng.permutation(np.geomspace(1, 1 + 4 * _DEFAULT_KAPPA, n))
    definite = rows[:, None] * _definite(1 - x, (1 - s) / rows, rng)
    skew = rows[:, None] * _skew(1 - x, rng)
    # The scaled skew part is indefinite, so enough of it makes M clearly not monotone.
    while np.linalg.eigvalsh((M := definite + skew) + M.T)[0] > -_LEAST_EIGENVALUE:
        skew *= 2
    return planted(M, x, s, _DEFAULT_KAPPA)


def _csizmadia(n: int, rng: Generator) -> Made:
    require_memory(n * BYTES_PER_UNKNOWN, f"Csizmadia's problem with n = {n}")
    w = rng.uniform(*TABLE_2_WEIGHTS, n)
    return csizmadia_problem(n, w), csizmadia_solution(n, w), csizmadia_kappa(n)


def _sufficient(n: int, rng: Generator, kappa: float = _DEFAULT_KAPPA) -> Made:
    """Scaled rows give P*(κ), and the leading block [[0, c], [−(1 + 4κ)c, 0]] allows no less."""
    x, s = _pairs(n, rng)
    rows = np.concatenate([[1, 1 + 4 * kappa], (1 + 4 * kappa) ** rng.random(n - 2)])
    d = 1 - x
    g = (1 - s) / rows
    A = rng.standard_normal((n, n))
    A[:2] = 0.0
    gram = A @ A.T * (d @ g / np.sum((d @ A) ** 2))
    skew = _skew(d, rng) / 2 + np.outer(g - gram @ d, d) / (d @ d)
    return planted(rows[:, None] * (gram + (skew - skew.T)), x, s, kappa)


def _hard_sufficient(n: int, rng: Generator, kappa: float = _DEFAULT_KAPPA) -> Made:
    """Blocks [[1, 0], [−c, 1]] with c² = 4(1 + 4κ), each of which has the handicap κ.

    They are monotone once their second rows are divided by 1 + 4κ, and so is a skew coupling. From
    x = s = e the path lowers each first x, which the second must follow c times as fast.
    """
    require_matrix_memory("the family's matrix", (n, n))
    second = np.arange(1, n, 2)
    rows = np.ones(n)
    rows[second] = 1 + 4 * kappa * np.append(1, rng.uniform(0.5, 1, second.size - 1))
    M = np.eye(n)
    M[second, second - 1] = -2 * np.sqrt(rows[second])
    x = np.empty(n)
    x[::2] = rng.uniform(0.05, 0.2, n - second.size)
    x[second] = rng.uniform(0.05, 0.2, second.size) / np.sqrt(rows[second])
    s = 1 - M @ (1 - x)
    x[second] /= np.maximum(s[second], 1)
    s = 1 - M @ (1 - x)
    # The coupling leaves e − x alone, and the first block, which so keeps its exact handicap.
    roots = np.sqrt(rows[2:])
    M[2:, 2:] += _COUPLING * roots[:, None] * _skew((1 - x[2:]) / roots, rng) / roots
    return planted(M, x, s, kappa)


def _second_order(n: int, rng: Generator) -> Made:
    """Cones of size 3 to 5."""
    require_matrix_memory("the family's matrix", (n, n))
    sizes: list[int] = []
    while (left := n - sum(sizes)) > 5:
        sizes.append(int(rng.integers(3, min(5, left - 3) + 1)))
    return _central([*sizes, left], n, rng)


def _semidefinite(n: int, rng: Generator) -> Made:
    require_matrix_memory("the family's matrix", (n, n))
    return _central(_matrix_blocks(n), n, rng)


def _mixed_cones(n: int, rng: Generator) -> Made:
    """Every kind of cone that there is room for, with weights that do not commute with x."""
    require_matrix_memory("the family's matrix", (n, n))
    free = n // 8
    matrices = _matrix_blocks(max(3, n // 2))[:1]
    threes, ones = divmod(n - free - matrices[0].size, 3)
    cones: list[Any] = [*matrices, *[3] * threes, *[1] * ones, Free(free)]
    problem, x = planted_cone_lcp(n, int(rng.integers(2**32)), weighted=True, cones=cones)
    return problem, Point(x, problem.M @ x + problem.q), 0.0


def _matrix_blocks(n: int) -> list[Semidefinite]:
    """The largest block that fits in n entries, and so on for the rest."""
    blocks: list[Semidefinite] = []
    while left := n - sum(block.size for block in blocks):
        blocks.append(Semidefinite((math.isqrt(8 * left + 1) - 1) // 2))
    return blocks


def _central(listed: Any, n: int, rng: Generator) -> Made:
    """As "monotone", on cones: x and s are below e, and w is a multiple of e."""
    cones = Cones(as_cones(listed, n, "M"))
    e = cones.identity
    x = cones.apply(lambda values: rng.uniform(0.1, 0.9, values.shape), rng.standard_normal(n))
    s = cones.apply(lambda values: _CONE_WEIGHT / values, x)
    M = _definite(e - x, e - s, rng) + _skew(e - x, rng)
    return ConeLCP(M, e - M @ e, listed, _CONE_WEIGHT), Point(x, s), 0.0


def _sparse(n: int, rng: Generator) -> Made:
    """Diffusion with drift on a twisted torus. That part maps e to zero before it is scaled."""
    require_memory(n * BYTES_PER_UNKNOWN, f"a sparse problem with n = {n}")
    x = rng.uniform(0.1, 0.9, n)
    s = rng.uniform(0.1, 0.9, n)
    eye = sp.eye_array(n, format="csr")
    side = math.isqrt(n)
    flow: Any = sum(
        rng.random() * (eye - eye[np.roll(np.arange(n), k)]) for k in (1, -1, side, -side)
    )
    inverse = sp.diags_array(1 / (1 - x))
    return planted(inverse @ flow @ inverse + sp.diags_array((1 - s) / (1 - x)), x, s, 0.0)


def _mixed_weights(n: int, rng: Generator) -> Made:
    x, s = _pairs(n, rng)
    kind = rng.permutation(n) % 4
    x = x * (kind != 0)
    s = s * (kind != 2)
    return planted(_definite(1 - x, 1 - s, rng) + _skew(1 - x, rng), x, s, 0.0)


def _infeasible_start(n: int, rng: Generator) -> Made:
    d, g = _pairs(n, rng)
    x, s = 10 ** rng.uniform(-1, 2, (2, n))
    return planted(_definite(d, g, rng) + _skew(d, rng), x, s, 0.0)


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
    gram = A @ A.T / d.size + _LEAST_EIGENVALUE * np.eye(d.size)
    return _across(gram, d) + np.outer(g, g) / float(g @ d)


def _skew(d: Vector, rng: Generator) -> Vector:
    """A skew matrix that maps d to zero."""
    K = rng.standard_normal((d.size, d.size))
    return _across((K - K.T) / math.sqrt(d.size), d)


_MAKERS: dict[str, Callable[..., Made]] = {
    "monotone": _monotone,
    "degenerate": _degenerate,
    "p-matrix": _p_matrix,
    "p-star": _p_star,
    "csizmadia": _csizmadia,
    "sufficient": _sufficient,
    "hard-sufficient": _hard_sufficient,
    "sparse": _sparse,
    "mixed-weights": _mixed_weights,
    "infeasible-start": _infeasible_start,
    "qp-centring": literature.centring,
    "lp-centring": partial(literature.centring, quadratic=False),
    "nonmonotone-centring": partial(literature.centring, kappa=1.0),
    "fisher": literature.fisher,
    "murty": literature.murty,
    "fathi": partial(literature.murty, squared=True),
    "harker-pang": literature.harker_pang,
    "hard-csizmadia": literature.hard_csizmadia,
    "cones": literature.cones,
    "second-order": _second_order,
    "semidefinite": _semidefinite,
    "mixed-cones": _mixed_cones,
}
FAMILIES = tuple(_MAKERS)
WITH_KAPPA = ("sufficient", "hard-sufficient")
