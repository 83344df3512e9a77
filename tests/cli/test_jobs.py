from pathlib import Path

import numpy as np
import pytest

from wlcp_framework.files import read_market, save_problem


def test_a_market_in_the_users_names(wlcp):
    Path("m.csv").write_text("buyer,Budget ,z,a\nAnn,10,1,0\nBo,30,0,1\nsupply,,2,3\n")
    ran = wlcp("market m.csv --json")
    assert list(ran.json["prices"]) == ["z", "a"]
    assert ran.json["prices"] == pytest.approx({"z": 5, "a": 10})
    assert ran.json["allocation"]["Bo"] == pytest.approx({"z": 0, "a": 3})
    assert ["Ann", "z", "2", "5", "10"] in map(str.split, wlcp("market m.csv").out.splitlines())
    other = wlcp("market m.csv --json --budgets bo=6,ann=4")
    assert other.json["prices"] == pytest.approx({"z": 2, "a": 2})


def test_the_public_market(wlcp, data):
    ran = wlcp("market --json", data / "markets/courses.csv")
    assert (ran.status, len(ran.json["prices"])) == (0, 23)
    assert sum(ran.json["prices"].values()) == pytest.approx(26)


def test_a_saved_market_gives_the_same_answer_to_either_command(wlcp):
    save_problem("m.npz", read_market("market.csv"))
    prices = wlcp("market market.csv --json").json["prices"]
    assert wlcp("solve m.npz --json").json["prices"] == prices
    assert wlcp("market m.npz --json").json["prices"] == prices
    assert "not a RiskBudget" in wlcp("risk m.npz").err


@pytest.mark.parametrize(
    "budgets", ["budgets.csv", "4,3,2,1", "gold=1,bonds=3,stocks=4,property=2"]
)
def test_risk_shares_meet_the_budgets(wlcp, budgets):
    ran = wlcp(f"risk returns.csv --budgets {budgets} --json")
    returns = np.loadtxt("returns.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    weights = np.array(list(ran.json["weights"].values()))
    parts = weights * (np.cov(returns.T) @ weights)
    assert list(ran.json["weights"]) == ["stocks", "bonds", "property", "gold"]
    assert parts / parts.sum() == pytest.approx([0.4, 0.3, 0.2, 0.1], rel=1e-8)
    assert ran.json["volatility"] == pytest.approx(parts.sum() ** 0.5)


@pytest.mark.parametrize("budgets", ["1,2,x,4", "gold=1,2,3,4", "40%,30,20%,10%", "gold=1,gold=2"])
def test_wrong_inline_budgets(wlcp, budgets):
    ran = wlcp(f"risk returns.csv --budgets {budgets}")
    assert (ran.status, "--budgets" in ran.err) == (2, True)


def test_no_portfolio_is_status_1_and_prints_no_weights(wlcp):
    Path("c.csv").write_text(",a,b\na,4,-2\nb,-2,1\n")
    ran = wlcp("risk c.csv --plot p.png")
    assert (ran.status, "infeasible" in ran.out, "risk share" in ran.out) == (1, True, False)


def test_a_market_given_to_solve_is_sent_on(wlcp):
    assert "use wlcp market" in wlcp("solve market.csv").err


def test_what_is_left_out_is_told(wlcp):
    Path("m.csv").write_text("name,a,b\nAnn,1,2\nBo,3,1\nTotal,4,3\n")
    ran = wlcp("market m.csv --json")
    assert (ran.json["buyers"], "note: 'Total'" in ran.err) == (["Ann", "Bo"], True)
