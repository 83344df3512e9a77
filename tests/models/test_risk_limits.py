import json
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.models.portfolios import ten_factors
from wlcp_framework import InputError, Point
from wlcp_framework.cli import main
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.files import FORMAT_VERSION, read_problem, save_problem
from wlcp_framework.models import RiskBudget


def sectors(n, seed=0, count=4):
    rng = np.random.default_rng(seed)
    risks = rng.uniform(0.1, 0.5, n)
    groups = 1.0 * (np.arange(n) % count == np.arange(count)[:, None])
    limits = {"lower": 0.5 / n, "upper": 1.5 / n, "groups": groups, "group_upper": 1.04 / count}
    return ten_factors(rng, n) * np.outer(risks, risks), rng.uniform(1, 3, n), limits


@pytest.mark.parametrize("seed", range(3))
def test_against_a_root_search_around_cvxpy(seed):
    cp = pytest.importorskip("cvxpy")
    C, b, limits = sectors(12, seed)
    x, scale = cp.Variable(12), cp.Parameter(nonneg=True)
    rows = [x >= limits["lower"], x <= limits["upper"]]
    rows.append(limits["groups"] @ x <= limits["group_upper"])
    peer = cp.Problem(cp.Minimize(cp.quad_form(x, C) / 2 - scale * (b @ cp.log(x))), rows)

    def excess(value):
        scale.value = value
        peer.solve(solver="CLARABEL")
        return x.value.sum() - 1

    excess(brentq(excess, 1e-4, 1, xtol=1e-9))
    model = RiskBudget(C, b, **limits)
    for answer in model.solve(), model.solve(method=default_engine()):
        assert answer.status == "solved"
        assert answer.weights == pytest.approx(x.value, abs=1e-4)


@pytest.mark.parametrize("n", [20, 500])
def test_assets_that_no_limit_touches_keep_their_proportions(n):
    C, b, limits = sectors(n)
    model = RiskBudget(C, b, **limits)
    answer = model.solve()
    x, sums = answer.weights, limits["groups"] @ answer.weights
    assert answer.result.stages == ("engine", "polish")
    assert x.sum() == pytest.approx(1, abs=1e-12)
    assert limits["lower"] <= x.min() <= x.max() <= limits["upper"]
    capped = np.flatnonzero(sums > limits["group_upper"] - 1e-12)
    expected = {("group", k, "upper") for k in capped}
    for side in ("lower", "upper"):
        expected |= {("asset", k, side) for k in np.flatnonzero(x == limits[side])}
    assert {limit[:3] for limit in answer.binding} == expected != set()
    free = (x > limits["lower"]) & (x < limits["upper"]) & ~limits["groups"][capped].any(axis=0)
    assert np.ptp((x * (C @ x) / b)[free]) < 1e-9 * (x * (C @ x) / b).max()
    again = pickle.loads(pickle.dumps(model)).with_data(budgets=b + 0.01).solve(start=answer)
    assert (again.status, again.result.iterations) == ("solved", 0)


def test_the_check_refuses_a_broken_limit_and_a_multiplier_on_a_slack_one():
    C = np.diag([1.0, 4, 4])
    capped, free = RiskBudget(C, upper=[0.4, 1, 1]), RiskBudget(C).solve().result
    answer = capped.solve()
    assert answer.weights == pytest.approx([0.4, 0.3, 0.3], abs=1e-12)
    assert capped.error(capped.iterate(Point(free.x, free.s))) > 0.1
    looser = capped.with_data(upper=[0.45, 1, 1])
    assert looser.error(looser.iterate(answer.result.point)) > 0.01


def test_limits_that_fix_the_sum_change_nothing_if_they_already_hold():
    C, b, limits = sectors(12)
    free, groups = RiskBudget(C, b).solve().weights, limits["groups"]
    sums = groups @ free
    fixed = RiskBudget(C, b, groups=groups, group_lower=sums, group_upper=sums).solve()
    assert fixed.status == "solved"
    assert fixed.weights == pytest.approx(free, rel=1e-7)
    assert RiskBudget(C, b, upper=1 / 12).solve().weights == pytest.approx(1 / 12)


def test_each_form_of_groups_and_an_asset_that_is_not_held():
    C, b, names = np.diag([1.0, 4, 4, 1]), [1, 1, 1, 0], [*"abcd"]
    forms = {"g": ["a", "d"]}, {"g": {"a": 1, "d": 7}}, {"a": "g", "b": "h", "c": None}
    for groups in forms:
        answer = RiskBudget(C, b, groups=groups, group_upper={"g": 0.2}, assets=names).solve()
        assert answer.weights == pytest.approx([0.2, 0.4, 0.4, 0])
        assert list(map(str, answer.binding)) == ["group 'g' <= 0.2"]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"upper": 0.3333}, "asset 'a' <= 0.3333, asset 'b'"),
        ({"lower": {"a": 0.6, "c": 0.5}}, "limits: asset 'a' >= 0.6, asset 'c' >= 0.5. "),
        ({"lower": 0.2, "groups": {"g": ["a", "b"]}, "group_upper": 0.3}, "group 'g' <= 0.3"),
        ({"lower": {"a": 0.5}, "upper": {"a": 0.4}}, "asset 'a' >= 0.5, asset 'a' <= 0.4"),
        ({"upper": {"b": 0}}, "no room for asset 'b'"),
        ({"lower": {"a": 0.7, "b": 0.3}}, "no room for asset 'c'"),
        ({"lower": 0.1, "budgets": [1, 1, 0]}, "asset 'c' >= 0.1. An asset with a budget of 0"),
    ],
)
def test_a_conflict_is_named(limits, cause):
    result = RiskBudget(np.diag([1.0, 2, 3]), assets=[*"abc"], **limits).solve().result
    assert result.status == "infeasible"
    assert cause in result.message


def test_limits_that_no_lambda_meets_are_not_called_infeasible():
    # With 0.6 of the first, even the least variance takes 0.9 of the second.
    result = RiskBudget([[9, -1.5], [-1.5, 1]], lower=[0.6, 0]).solve().result
    assert result.status == "stalled"
    assert "sum to more than 1" in result.message


def test_returns_with_gaps_and_shrinkage():
    pd = pytest.importorskip("pandas")
    rng = np.random.default_rng(0)
    whole = pd.DataFrame(rng.normal(size=(80, 4)) + rng.normal(size=(80, 1)), columns=[*"abcd"])
    gappy = whole.mask(rng.random(whole.shape) < 0.1)
    for returns in gappy, gappy.astype("Float64"):
        assert RiskBudget.from_returns(returns).covariance == pytest.approx(gappy.cov().values)
    dropped = RiskBudget.from_returns(gappy, {"d": 4, "a": 1, "b": 2, "c": 3}, gaps="drop")
    assert dropped.covariance == pytest.approx(gappy.dropna().cov().values)
    assert (dropped.assets, dropped.budgets.tolist()) == ((*"abcd",), [1, 2, 3, 4])

    scores = ((whole - whole.mean()) / whole.std()).values
    products, apart = scores[:, :, None] * scores[:, None], ~np.eye(4, dtype=bool)
    noise = products.var(axis=0, ddof=1) * 80 / 79**2
    best = noise[apart].sum() / (whole.corr().values[apart] ** 2).sum()
    for shrinkage, share in (0.25, 0.25), ("auto", best):
        shrunk = RiskBudget.from_returns(whole, shrinkage=shrinkage).covariance
        assert shrunk == pytest.approx(whole.cov().values * (1 - share * apart))
    with pytest.raises(InputError, match="asset 'b' has fewer than two"):
        RiskBudget.from_returns(whole.assign(b=np.nan))


def test_pairwise_estimates_are_made_semidefinite():
    rng = np.random.default_rng(1)
    returns = rng.normal(size=(40, 30)) + rng.normal(size=(40, 1))
    returns[rng.random(returns.shape) < 0.3] = np.nan
    model = RiskBudget.from_returns(returns)
    assert np.linalg.eigvalsh(model.covariance)[0] > 0
    assert model.covariance.diagonal() == pytest.approx(np.nanvar(returns, axis=0, ddof=1))
    assert model.solve().status == "solved"


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_limits_are_saved(tmp_path, suffix):
    path, C = tmp_path / f"risk.{suffix}", np.diag([1.0, 2, 3])
    limited = RiskBudget(C, upper={0: 0.4}, groups={"g": [1]}, group_lower=0.35)
    for model in (RiskBudget(C), limited):
        save_problem(path, model)
        fields = json.loads(path.read_text()) if suffix == "json" else dict(np.load(path))
        assert (read_problem(path), fields["format_version"]) == (model, FORMAT_VERSION)


def test_the_command_has_flags_for_all_of_it(tmp_path, capsys):
    returns = np.random.default_rng(0).normal(0, [0.01, 0.02, 0.03], (30, 3))
    returns[:5, 2] = np.nan
    table, caps = tmp_path / "returns.csv", tmp_path / "caps.csv"
    np.savetxt(table, returns, delimiter=",", header="aa,bb,cc", comments="")
    caps.write_text("asset,cap\naa,40%\n")
    flags = ["--gaps=pairwise", "--shrinkage=auto", "--group", "g=bb", "--group-upper=32%"]
    command = ["risk", str(table), "--upper", str(caps), *flags]
    assert main([*command, "--json", "--out", str(tmp_path / "answer.npz")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["weights"] == pytest.approx({"aa": 0.4, "bb": 0.32, "cc": 0.28})
    assert answer["binding"] == ["asset 'aa' <= 0.4", "group 'g' <= 0.32"]
    model = RiskBudget.from_returns(returns, shrinkage="auto")
    x = np.array([0.4, 0.32, 0.28])
    assert answer["volatility"] == pytest.approx((x @ model.covariance @ x) ** 0.5)
    assert main([*command, "--upper", "0.3", "--json"]) == 1
    assert main([*command, "--upper", "30"]) == 2
