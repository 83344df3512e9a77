"""Numbers never decide what is data. A doubt is refused until an option settles it."""

import io

import numpy as np
import pytest

from wlcp_framework import InputError
from wlcp_framework.cli import main
from wlcp_framework.files import read_market, read_risk

RNG = np.random.default_rng(0)
RETURNS = np.round(RNG.normal(0, [0.01, 0.02, 0.03], (40, 3)), 4)
PRICES = np.round(100 * np.cumprod(1 + RETURNS, axis=0), 2)
DAYS = np.busday_offset("2024-01-02", range(40)).tolist()
OF_PRICES = np.cov((PRICES[1:] / PRICES[:-1]).T)


def lines(head, *columns):
    return "\n".join([head, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("kind", "name", "column"),
    [
        (None, "RF", np.round(RNG.normal(0, 0.001, 40), 4)),
        (None, "bills", np.round(RNG.uniform(0, 0.003, 40), 4)),
        (None, "EW", RETURNS.mean(axis=1)),
        (None, "mine", np.round(RETURNS @ [0.6, 0.4, 0], 4)),
        (None, "Total", np.round(RNG.normal(0, 0.02, 40), 4)),
        ("prices", "cash", np.round(2000 * 1.002 ** np.arange(40), 2)),
        ("prices", "basket", np.round(PRICES @ [1, 1, 3], 2)),
        ("prices", "lfd", range(501, 541)),
        ("prices", "tau", np.round(np.arange(1, 41) / 252, 5)),
        ("prices", "Wochentag", [day.isoweekday() for day in DAYS]),
        ("prices", "Stück", RNG.integers(10**6, 10**7, 40)),
    ],
)
def test_a_column_that_may_be_no_asset(write, kind, name, column):
    path = write(lines(f"date,A,B,C,{name}", DAYS, *(PRICES if kind else RETURNS).T, column))
    with pytest.raises(InputError, match=f"--ignore '{name}'.*--keep '{name}'"):
        read_risk(path, kind=kind)
    expected = OF_PRICES if kind else np.cov(RETURNS.T)
    assert read_risk(path, kind=kind, ignore=[name]).covariance == pytest.approx(expected)
    assert read_risk(path, kind=kind, keep=[name]).assets == ("A", "B", "C", name)


@pytest.mark.parametrize("name", ["T", "TS", "Index", "LOW", "ALL"])
def test_a_ticker_that_is_also_a_heading_stays(write, name):
    path = write(lines(f"date,A,{name}", DAYS, PRICES[:, 0], (5 * PRICES[:, 2]).round()))
    assert read_risk(path, kind="prices").assets == ("A", name)


@pytest.mark.parametrize("kinds", [[np.mean], [np.mean, np.std], [np.min, np.mean, np.max]])
def test_statistics_with_no_name(write, kinds):
    values = np.vstack([RETURNS, *(kind(RETURNS, axis=0).round(6) for kind in kinds)])
    path = write(lines("A,B,C", *values.T))
    with pytest.raises(InputError, match=r"'row 42'.*statistic"):
        read_risk(path)
    rows = [f"row {42 + k}" for k in range(len(kinds))]
    assert read_risk(path, ignore=rows).covariance == pytest.approx(np.cov(RETURNS.T))


@pytest.mark.parametrize("row", [",99,98,97", "2024-13,99,98,97", "Page 2"])
def test_a_row_among_the_periods_that_is_none(write, row):
    rows = lines("date,A,B,C", DAYS, *PRICES.T).split("\n")
    path = write("\n".join([*rows[:9], row, *rows[9:]]))
    with pytest.raises(InputError, match=r"10|unclear"):
        read_risk(path, kind="prices")
    assert read_risk(path, kind="prices", ignore=["row 10"]).covariance == pytest.approx(OF_PRICES)


@pytest.mark.parametrize("form", ["%d%m%Y", "%m%d%Y", "%d/%m/%Y", "%d %b %Y"])
def test_rows_that_were_sorted_as_text_are_put_in_the_order_of_time(write, form):
    head, *rows = lines("date,A,B,C", [f"{day:{form}}" for day in DAYS], *PRICES.T).split("\n")
    path = write("\n".join([head, *sorted(rows)]))
    assert read_risk(path, kind="prices").covariance == pytest.approx(OF_PRICES)


@pytest.mark.parametrize(
    "labels",
    [
        [f"{day.day} sty 2024" for day in DAYS[:20]],
        range(20),
        [f"{day:%d.%m}" for day in DAYS[:20]],
    ],
)
def test_an_order_that_the_labels_leave_open(write, labels):
    path = write(lines("date,A,B,C", labels[::-1], *PRICES[19::-1].T))
    with pytest.raises(InputError, match="--order newest-first"):
        read_risk(path, kind="prices")
    model = read_risk(path, kind="prices", order="newest-first")
    assert model.covariance == pytest.approx(np.cov((PRICES[1:20] / PRICES[:19]).T))


def test_dates_that_change_their_spelling_lose_no_period(write):
    dates = [*DAYS[:30], *(f"{day:%d %b %Y}" for day in DAYS[30:])]
    model = read_risk(write(lines("date,A,B,C", dates, *RETURNS.T)))
    assert model.covariance == pytest.approx(np.cov(RETURNS.T))


def test_correlations_must_be_declared(write):
    path = write(",a,b\na,1,0.5\nb,0.5,1\n")
    with pytest.raises(InputError, match=r"correlations.*--kind covariance"):
        read_risk(path)
    assert read_risk(path, kind="covariance").covariance.tolist() == [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize("levels", [["Field", "Symbol"], None])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("pairs", ["xa xb xc", "ax bx cx", "xa xb yc", "xa xb ya"])
def test_the_covariance_that_pandas_writes_from_two_header_rows(write, pairs, suffix, levels):
    pd = pytest.importorskip("pandas")
    columns = pd.MultiIndex.from_tuples(map(tuple, pairs.split()), names=levels)
    frame = pd.DataFrame(RETURNS, columns=columns).cov()
    content = io.BytesIO()
    (frame.to_csv if suffix == "csv" else frame.to_excel)(content)
    model = read_risk(write(content.getvalue(), f"c.{suffix}"))
    assert model.covariance == pytest.approx(np.cov(RETURNS.T))


def test_a_buyer_may_lie_at_the_mean_of_the_others(write):
    text = "buyer,house,car\nAnn,0.8,0.2\nBo,0.2,0.8\nCleo,0.6,0.4\nDev,0.4,0.6\nEve,0.5,0.5\n"
    assert read_market(write(text)).buyers[-1] == "Eve"


@pytest.mark.parametrize("row", ["Schnitt,2.67,2.33,2.67", "Alle,8,7,8", "Total,1,2,3"])
def test_a_last_row_that_may_be_no_buyer(write, row):
    path = write(f"name,a,b,c\nAnn,3,1,2\nBo,1,2,5\nCy,4,4,1\n{row}")
    name = row.partition(",")[0]
    with pytest.raises(InputError, match=f"--keep '{name}'"):
        read_market(path)
    assert read_market(path, keep=[name]).buyers == ("Ann", "Bo", "Cy", name)
    assert read_market(path, ignore=[name]).buyers == ("Ann", "Bo", "Cy")


def test_stock_may_be_a_buyer_or_the_supplies(write):
    path = write("buyer,a,b\nMiller,4,2\nStock,1,5\nJones,3,1\n")
    with pytest.raises(InputError, match="--supply-row 'Stock' or --keep 'Stock'"):
        read_market(path)
    assert read_market(path, supply_row="stock").supplies.tolist() == [1, 5]
    assert read_market(path, keep=["Stock"]).buyers == ("Miller", "Stock", "Jones")
    assert main(["market", str(path), "--supply-row", "none"]) == 0
    assert read_market(write("buyer,budget,a,b\nMiller,9,4,2\nStock,8,1,5\n")).buyers[1] == "Stock"


def test_a_row_that_may_be_money(write):
    path = write("Ware,Ann,Bo\na,3,1\nb,1,2\nGeld,50,20\n")
    with pytest.raises(InputError, match=r"--budget-column 'Geld'.*--no-transpose"):
        read_market(path)
    assert read_market(path, budget_column="Geld").budgets.tolist() == [50, 20]
    assert read_market(path, transpose=False).buyers == ("a", "b", "Geld")
