import numpy as np
import pytest

from wlcp_framework import InputError
from wlcp_framework.files import read_market, read_risk

BIDS = "buyer,budget,a,b\nAnn,10,3,1\nBo,20,1,2\n"
RETURNS = np.array([[0.01, -0.02], [0.03, 0.01], [-0.02, 0.005], [0.0, 0.02]])
COVARIANCE = [[0.04, 0.01], [0.01, 0.09]]


def table(values, header, labels=None):
    rows = [[f"{value:.17g}" for value in row] for row in values]
    rows = rows if labels is None else [[k, *row] for k, row in zip(labels, rows, strict=True)]
    return "\n".join([header, *map(",".join, rows)])


@pytest.mark.parametrize(
    "text",
    [
        BIDS,
        BIDS.replace("budget", " Budget "),
        BIDS.replace("budget", "BUDGET (€)"),
        "name,a,b,budget\nAnn,3,1,10\nBo,1,2,20\n",
        BIDS + "Total,30,4,3\n",
        "buyer,budget,a,b,total\nAnn,10,3,1,4\nBo,20,1,2,3\nTotal,,4,3,7\n",
        BIDS + "Supply,,1,1\n",
        BIDS + "Total supply,n/a,1,1\n",
        BIDS + "Stock,-,1,1\n",
        BIDS + "Subtotal,30,4,3\nAverage,15,2,1.5\n",
        "buyer,budget,a,b,total utility\nAnn,10,3,1,4\nBo,20,1,2,3\n",
        BIDS.replace("budget", "budget_eur"),
        BIDS.replace("budget", "Total budget in $"),
        "buyer,budget,utility,\n,,a,b\nAnn,10,3,1\nBo,20,1,2\n",
    ],
)
def test_a_market(write, text):
    market = read_market(write(text))
    assert (market.buyers, market.goods) == (("Ann", "Bo"), ("a", "b"))
    assert market.utilities.tolist() == [[3, 1], [1, 2]]
    assert (market.budgets.tolist(), market.supplies.tolist()) == ([10, 20], [1, 1])


def test_supplies_and_budgets_without_names(write):
    assert read_market(write(BIDS + "supply,,4,5\n")).supplies.tolist() == [4, 5]
    market = read_market(write("budget,a\n100,0.5\n200,0.5\n"))
    assert (market.buyers, market.budgets.tolist()) == (("1", "2"), [100, 200])


def test_a_column_that_may_be_money_must_be_settled(write):
    path = write(BIDS.replace("budget", "income"))
    with pytest.raises(InputError, match="--budget-column"):
        read_market(path)
    assert read_market(path, budget_column="Income").budgets.tolist() == [10, 20]
    assert read_market(path, budget_column="").goods == ("income", "a", "b")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (BIDS + "Ann,1,1,1\n", "row 4: the name 'Ann' is in row 2"),
        (BIDS + ",1,1,1\n", "row 4: the name is missing"),
        (BIDS + "Cy,,1,1\n", r"row 4, column 2 \(budget\)"),
        (BIDS + "Cy,1,-1,1\n", "Cy"),
        (BIDS + "Cy,1,0,0\n", "Cy"),
        (BIDS + "Total,30,9,9\n", "not the sum"),
        ("buyer,budget\nAnn,1\n", "no numbers are left"),
    ],
)
def test_a_wrong_market(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_market(write(text))


DATES = ["2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"]


@pytest.mark.parametrize(
    "text",
    [
        table(RETURNS, "a,b"),
        table(RETURNS, "date,a,b", DATES),
        table(RETURNS, ",a,b", "0123"),
        table(RETURNS, "x,a,b", ["202401", "202402", "202403", "202404"]),
        table(RETURNS, "x,a,b", ["Jan", "Feb", "Mar", "Apr"]),
        table(RETURNS, "date,a,b\n2023-12-31,,", DATES),
        table(RETURNS, "date,a,b\n2023-12-31,NA,NA", DATES),
        table(RETURNS, "ticker,a,b\ndate,,", DATES),
        table(RETURNS, "month,a,b", ["2024.01", "2024.02", "2024.03", "2024.04"]),
        table(RETURNS, "year,month,a,b", ["2023,11", "2023,12", "2024,1", "2024,2"]),
        table(RETURNS, "date,time,a,b", [f"2024-01-02,{hour}:00" for hour in range(9, 13)]),
        table(RETURNS.T, "asset,2021,2022,2023,2024", "ab"),
        table(RETURNS.T, "asset,Jan,Feb,Mar,Apr", "ab"),
        table(RETURNS.T, ",".join(["asset", *DATES]), "ab"),
    ],
)
def test_returns(write, text):
    model = read_risk(write(text))
    centred = RETURNS - RETURNS.mean(axis=0)
    assert model.assets == ("a", "b")
    assert np.allclose(model.covariance, centred.T @ centred / 3, rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    "text",
    [
        "0.04,0.01\n0.01,0.09",
        "a,b\n0.04,0.01\n0.01,0.09",
        "a,0.04,0.01\nb,0.01,0.09",
        ",a,b\na,0.04,0.01\nb,0.01,0.09",
        ",a,b\nB,0.01,0.09\nA,0.04,0.01",
        ",a,b\na,0.04,\nb,0.01,0.09",
        ",a,b\n0,0.04,0.01\n1,0.01,0.09",
        ",0,1\n0,0.04,0.01\n1,0.01,0.09",
        ",7203,6758\n7203,0.04,0.01\n6758,0.01,0.09",
    ],
)
def test_a_covariance(write, text):
    assert read_risk(write(text)).covariance.tolist() == COVARIANCE


def test_a_square_table_of_returns_needs_dates_or_to_be_declared(write):
    with pytest.raises(InputError, match=r"row 2, column 2.*row 3, column 1.*--kind returns"):
        read_risk(write(table(RETURNS[:2], "a,b")))
    declared = read_risk(write(table(RETURNS[:2], "a,b")), kind="returns")
    dated = read_risk(write(table(RETURNS[:2], "date,a,b", DATES[:2])))
    for model in (declared, dated):
        assert np.allclose(model.covariance, np.cov(RETURNS[:2].T), rtol=1e-12, atol=0)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 4, 1, 3]])
@pytest.mark.parametrize(
    "dates",
    [
        ["29/12/2023", "02/01/2024", "03/01/2024", "04/01/2024", "01/02/2024"],
        ["Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024", "Q3 2024"],
        [f'"Monday, {month} 1, 2024"' for month in ("January", "April", "May", "June", "Sept")],
        [f"1/13/2024 {time}" for time in ("9:30 AM", "11:00 AM", "12:00 PM", "1:00 PM", "4:00 PM")],
    ],
)
def test_prices_must_be_declared_and_are_put_in_order(write, dates, order):
    prices = 100 * np.cumprod(np.vstack([[1, 2], 1 + RETURNS]), axis=0)
    path = write(table(prices[order], "date,a,b", [dates[k] for k in order]))
    with pytest.raises(InputError, match="--kind prices"):
        read_risk(path)
    assert np.allclose(read_risk(path, kind="prices").covariance, np.cov(RETURNS.T), 1e-9, 0)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (",a,b\na,0.04,0.01\n", "column 'b' but no row"),
        (",a,b\na,0.04,0.01\nb,0.02,0.09", "not symmetric"),
        ("a,b,c,d\n4,1,0,1\n1,5,2,1\n0,2,6,1", "symmetric like a covariance"),
        (table(RETURNS, "date,a,b", [*DATES[:3], "2024"]), "row 5.*not a period"),
        (table(RETURNS, "date,a,b", [*DATES[:3], DATES[2]]), "row 5.*row 4 too"),
        (
            table(RETURNS, "ticker,date,a,b", [f"{t},{d}" for t in "XY" for d in DATES[:2]]),
            "several columns.*--field",
        ),
        (table(RETURNS.T, "x,p,q,r,s", ["S&P 500", "Gold"]), "assets or periods"),
        (table(RETURNS * [100, 1], "a (%),b"), "in percent"),
        ("a,b\n1.5,-2\n-99.99,1\n,2", r"only 1 of 3 periods.*a lacks 2.*--ignore"),
        (table(RETURNS, "x,p,r", "abcd"), "assets or periods"),
        ("a,b\n0.01,101.5\n-0.02,99.5\n0.01,98.5", "column 'b' looks like prices"),
        ("a,b\n0.01,-0.02", "two periods"),
        ("a,b\n0.1,-0.02\n0.1,0.03\n0.1,0.01", "'a' has no variance"),
    ],
)
def test_a_wrong_table_of_risk(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_risk(write(text))


@pytest.mark.parametrize(
    "budgets",
    [
        "asset,budget\nB,1\na,3",
        "b,1\na,3",
        "b;a\n100%;300%",
        "3\n1",
        "budget\n3\n1",
        "3,1",
        "asset,sector,budget\nb,debt,1\na,equity,3",
        "name,sector,budget\nb,7,1\na,9,3\nTotal,,4",
        {"b": 1, "A": 3},
        [3, 1],
    ],
)
def test_budgets_are_matched_by_name_or_taken_in_order(write, budgets):
    source = write(budgets, "budgets.csv") if isinstance(budgets, str) else budgets
    assert read_risk(write(table(RETURNS, "a,b")), source).budgets.tolist() == [3, 1]


def test_an_ignored_asset_loses_its_budget_too(write):
    model = read_risk(write(table(RETURNS, "a,b")), {"a": 3, "b": 1}, ignore=["B"])
    assert (model.assets, model.budgets.tolist()) == (("a",), [3])


def test_budgets_by_numeric_names_and_inside_a_covariance(write):
    path = write(table(RETURNS, "date,7203,6758", DATES))
    assert read_risk(path, write("6758,1\n7203,3", "b.csv")).budgets.tolist() == [3, 1]
    assert read_risk(path, write("6758,7203\n1,3", "b.csv")).budgets.tolist() == [3, 1]
    inside = read_risk(write(",a,b,budget\nb,0.01,0.09,1\na,0.04,0.01,3"))
    assert (inside.budgets.tolist(), inside.covariance.tolist()) == ([3, 1], COVARIANCE)


@pytest.mark.parametrize(
    ("budgets", "complaint"),
    [
        ({"a": 1}, "no budget for 'b'"),
        ({"a": 1, "b": 1, "c": 1}, "'c', which is not among a, b"),
        ({"a": 1, "A": 1}, "two budgets"),
        ([1, 2, 3], "must have 2 entries"),
    ],
)
def test_wrong_budgets(write, budgets, complaint):
    with pytest.raises(InputError, match=complaint):
        read_risk(write(table(RETURNS, "a,b")), budgets)


def test_a_lone_matrix_in_any_format_with_budgets_in_json(tmp_path, write):
    np.savez(tmp_path / "c.npz", sigma=COVARIANCE)
    model = read_risk(tmp_path / "c.npz", write('{"2": 1, "1": 3}', "b.json"))
    assert (model.covariance.tolist(), model.budgets.tolist()) == (COVARIANCE, [3, 1])
    assert read_market(tmp_path / "c.npz").utilities.tolist() == COVARIANCE
