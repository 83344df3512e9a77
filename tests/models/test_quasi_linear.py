import json

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework.cli import main
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.files import FORMAT_VERSION, read_problem, save_problem
from wlcp_framework.models import FisherMarket


def auction(seed, shape, money=1.0):
    rng = np.random.default_rng(seed)
    values = rng.uniform(0, 3, shape) * (rng.random(shape) < rng.choice([0.3, 1]))
    values = np.ceil(values) if seed % 3 == 0 else values
    return values, money * 10 ** rng.uniform(-1, 1, shape[0]), rng.uniform(0.5, 2, shape[1])


def assert_equilibrium(values, budgets, supplies, answer):
    wanted = values.any(axis=0)
    X, p = sp.csr_array(answer.allocation).toarray()[:, wanted], answer.prices[wanted]
    rates = values[:, wanted] / p
    best = rates.max(axis=1, initial=1.0)
    assert answer.status == "solved"
    assert min(X.min(initial=0), answer.unspent.min()) >= 0
    assert X.sum(axis=0) == pytest.approx(supplies[wanted], rel=1e-8)
    assert X @ p + answer.unspent == pytest.approx(budgets, rel=1e-8)
    assert (X * rates / best[:, None]).sum(axis=0) == pytest.approx(supplies[wanted], rel=1e-8)
    assert answer.utilities == pytest.approx((X * values[:, wanted]).sum(axis=1))
    assert answer.utilities + answer.unspent == pytest.approx(best * budgets, rel=1e-8)


@pytest.mark.parametrize("money", [1e-6, 0.3, 3, 1e8])
@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (9, 2), (30, 30), (150, 120)])
def test_each_buyers_and_each_goods_conditions(shape, money):
    for seed in range(3):
        values, budgets, supplies = auction(seed, shape, money)
        given = sp.csr_array(values) if seed == 1 else values
        answer = FisherMarket(given, budgets, supplies, quasi_linear=True).solve()
        assert_equilibrium(values, budgets, supplies, answer)


def test_against_cvxpy():
    cp = pytest.importorskip("cvxpy")
    values, budgets, supplies = auction(1, (8, 6))
    X, kept = cp.Variable(values.shape, nonneg=True), cp.Variable(8, nonneg=True)
    clearing = cp.sum(X, axis=0) <= supplies
    welfare = budgets @ cp.log(cp.sum(cp.multiply(values, X), axis=1) + kept) - cp.sum(kept)
    cp.Problem(cp.Maximize(welfare), [clearing]).solve(solver="CLARABEL")
    market = FisherMarket(values, budgets, supplies, quasi_linear=True)
    for answer in market.solve(), market.solve(method=default_engine()):
        assert answer.prices == pytest.approx(clearing.dual_value, abs=1e-3)
        assert answer.unspent.sum() == pytest.approx(kept.value.sum(), abs=1e-2)
    assert market.solve(start=answer).result.iterations == 0


def test_the_rich_pay_what_a_good_is_worth_and_no_more():
    market = FisherMarket([[3, 5], [2, 1], [1, 1]], [10, 10, 0], [1, 0], quasi_linear=True)
    answer = market.solve()
    assert answer.prices == pytest.approx([3, 5])
    assert answer.unspent == pytest.approx([7, 10, 0])


def test_saving_and_the_command(tmp_path, capsys):
    path, market = tmp_path / "market.json", FisherMarket([[3], [2]], [10, 10], quasi_linear=True)
    save_problem(path, market)
    assert read_problem(path) == market
    assert json.loads(path.read_text())["format_version"] == FORMAT_VERSION
    save_problem(path, FisherMarket([[3], [2]], [10, 10]))
    assert "quasi_linear" not in path.read_text()
    assert main(["market", str(path), "--quasi-linear", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["unspent"] == pytest.approx({"1": 7, "2": 10})
