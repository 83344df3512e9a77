"""Every way to solve the market's Newton equations gives what the plain equations give."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from tests.models.markets import equilibrium_error, random_market
from wlcp_framework import Point
from wlcp_framework.models import FisherMarket
from wlcp_framework.models.market import coupled
from wlcp_framework.models.market.pairs import Pairs


def few_wants(buyers, goods, each=4):
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(buyers), each), rng.integers(0, goods, buyers * each)
    return sp.csr_array((rng.random(buyers * each), places), shape=(buyers, goods))


@pytest.mark.parametrize("seed", range(4))
def test_a_full_newton_step_removes_the_residual(seed):
    market, rng = FisherMarket(*random_market("ratings", seed, (4, 9))), np.random.default_rng(seed)
    start = market.start()
    point = Point(*(rng.uniform(0.5, 2, part.size) for part in (start.x, start.s, start.y)))
    centering = rng.normal(size=point.x.size)
    step = market.factorize(point).solve(market.residual(point), centering)
    np.testing.assert_allclose(market.residual(point.moved(step, 1.0)), 0, atol=1e-10)
    np.testing.assert_allclose(point.s * step.dx + point.x * step.ds, centering, atol=1e-10)


@pytest.mark.parametrize("shape", [(300, 200), (200, 300), (20, 10), (10, 20)])
@pytest.mark.parametrize(
    ("solver", "steps"),
    [
        ("coupled_solver", 1),
        ("sparse_solver", 1),
        ("iterative_solver", 99),
        ("iterative_solver", 1),
    ],
)
def test_solvers_agree_with_a_dense_solve(solver, steps, shape, monkeypatch):
    monkeypatch.setattr(coupled, "_CG_STEPS", steps)
    V = few_wants(*shape).toarray()
    V *= 0.99 / np.linalg.norm(V, 2)
    b = np.random.default_rng(1).normal(size=sum(shape))
    solve = getattr(coupled, solver)(Pairs(*V.nonzero(), shape), V[V.nonzero()])
    expected = np.linalg.solve(np.block([[np.eye(shape[0]), -V], [-V.T, np.eye(shape[1])]]), b)
    np.testing.assert_allclose(np.concatenate(solve(*np.split(b, shape[:1]))), expected, atol=1e-4)


@pytest.mark.parametrize(
    "utilities",
    [
        few_wants(3000, 3000),
        few_wants(3000, 3000).sign(),
        sp.diags_array([1.0, 2.0, 1.5], offsets=[-1, 0, 1], shape=(3000, 3000)).tocsr(),
        few_wants(3000, 4).T.tocsr(),
    ],
    ids=["random", "ties", "chain", "few buyers"],
)
def test_thousands_of_goods_need_no_dense_system(utilities):
    budgets = np.geomspace(1, 1e3, utilities.shape[0])
    FisherMarket([[1]]).solve()  # So that loading the plugins is not counted.
    tracemalloc.start()
    answer = FisherMarket(utilities, budgets).solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answer.status == "solved"
    assert equilibrium_error(utilities, budgets, 1, answer.prices, answer.allocation) < 1e-8
    assert peak < 1500 * utilities.nnz
