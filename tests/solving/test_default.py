"""Each stage of the default earns its place: without it an answer is lost, or costs more steps."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from tests import stage_problems as families
from tests.oracle import matrix, planted
from tests.stage_problems import FAMILIES, solve_without, stages
from wlcp_framework import WLCP, BoxLCP, DenseSolver, IterativeSolver, solve


def drawn(family, seed=0, **options):
    return lambda: (FAMILIES[family](np.random.default_rng(seed)), options)


def from_nearby(solver):
    def case():
        random = np.random.default_rng(0)
        M = matrix("skew", 100, random)
        q = planted(M, random)[0]
        moved = q + 1e-3 * random.random(100)
        return WLCP(M, moved, linear_solver=solver), {"start": solve(WLCP(M, q))}

    return case


def compiled_on(build):
    return lambda: (build(np.random.default_rng(0)), {"compiled": True})


def cube(random):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(12, 12))
    return WLCP(sp.kronsum(sp.kronsum(line, line), line), random.normal(size=12**3))


def program(random, n=200, density=0.02):
    A = sp.random_array((n, n), density=density, rng=random).toarray() + np.eye(n)
    return families.linear_program(A, A @ random.random(n), random.normal(size=n))


def copositive(random):
    M = np.abs(random.normal(size=(70, 70))) ** 4 * (random.random((70, 70)) < 0.3)
    return WLCP(M + 0.01 * np.eye(70), -random.random(70))


def infeasible_operator():
    return WLCP(aslinearoperator(np.array([[0.0, 1], [-1, 0]])), [-1, -1]), {}


def preconditioned():
    problem = FAMILIES["grid"](np.random.default_rng(0))
    return BoxLCP(problem.M, problem.q, -1, None, linear_solver=IterativeSolver()), {}


def moved_obstacle():
    pytest.importorskip("numba")
    M = sp.diags_array([-1, 2.01, -1], offsets=[-1, 0, 1], shape=(500, 500))
    before, after = (WLCP(M, np.sin(np.arange(500) / 25 + shift)) for shift in (0, 0.2))
    return after, {"start": solve(before)}


CASES = {
    "Lemke–Howson, for a bimatrix game": drawn("game"),
    "compiled active set, for a tridiagonal matrix": moved_obstacle,
    "compiled SOR, for a grid": compiled_on(cube),
    "compiled pivoting, for a small matrix": drawn("skew", compiled=True),
    "the origin, for q ≥ 0": lambda: (WLCP(aslinearoperator(-np.eye(3)), [1, 2, 3]), {}),
    "compiled interior point, for a sparse matrix": compiled_on(program),
    "working set, for a large symmetric dense matrix": drawn("large singular"),
    "extragradient, for a large dense matrix": drawn("large definite"),
    "active set, for a dense or banded matrix": drawn("chain"),
    "active set, for a large sparse matrix": drawn("grid"),
    "first order, where factors would fill": drawn("network", 1),
    "active set from the user's start": from_nearby(None),
    "block by block, for a block-triangular matrix": drawn("triangular"),
    "compiled interior point, for heavy factors": compiled_on(lambda r: program(r, 1200, 0.01)),
    "active set with the user's preconditioner": preconditioned,
    "engine from the user's start": from_nearby(DenseSolver()),
    "engine from its own start": drawn("far bounds"),
    "a LinearOperator through its entries": infeasible_operator,
    "Farkas certificate, for a sparse LP": drawn("infeasible program"),
    "engine from further out": drawn("far bounds", 7, max_iter=50),
    "stop at the limit of rounding": drawn("ill-conditioned", tol=1e-18, max_iter=120),
    "engine from further out again": drawn("far bounds", 7, max_iter=50),
    "engine from its second start": drawn("arbitrary, weighted", 8),
    "Farkas certificate, by a linear program": drawn("infeasible"),
    "Lemke": lambda: (copositive(np.random.default_rng(3)), {}),
    "every active set": drawn("small integers", 20),
    "smoothing Newton": drawn("arbitrary, weighted", 4),
}


@pytest.mark.parametrize("stage", stages())
def test_the_default_does_worse_without(stage):
    problem, options = CASES[stage]()
    if options.get("compiled"):
        pytest.importorskip("numba")
    whole = solve(problem, **options)
    without, _ = solve_without(problem, stage, **options)
    decided = ("solved", "infeasible")
    assert whole.status in decided or "rounding" in whole.message
    lost = whole.status in decided and without.status not in decided
    assert lost or whole.iterations < without.iterations


@pytest.mark.parametrize("options", [{}, {"compiled": True}])
@pytest.mark.parametrize("distance", [1e-9, 1e-6, 1e-4])
@pytest.mark.parametrize("kind", ["game", "concave", "triangular", "box"])
def test_a_start_beside_an_isolated_solution_gives_that_solution(kind, distance, options):
    random = np.random.default_rng(0)
    n = 8
    A, Z = 2 - np.eye(4), np.zeros((4, 4))
    for _ in range(5):
        x = 1.0 * (random.random(n) < 0.5)
        M = -np.eye(n) + 0.05 * np.tril(
            random.normal(size=(n, n)), -1 if kind == "triangular" else n
        )
        problem = WLCP(M, 1 - x - M @ x)
        if kind == "game":
            x = np.tile(np.eye(4)[random.integers(4)], 2)
            problem = WLCP(np.block([[Z, A], [A, Z]]), -np.ones(n))
        if kind == "box":
            problem = BoxLCP(M, problem.q, 0, 2)
        found = solve(problem, start=x + distance * random.random(n), **options)
        assert found.x == pytest.approx(x, abs=1e-9)
