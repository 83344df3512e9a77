"""The same prices, returns and bids as different programs and people lay them out."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest

from wlcp_framework import InputError
from wlcp_framework.cli import main
from wlcp_framework.files import read_market, read_risk

SAMPLES = Path(__file__).parent / "layouts"
NAMES = ("AAA", "BBB", "CCC")
RNG = np.random.default_rng(5)
PRICES = np.round([180, 95, 40] * np.cumprod(1 + RNG.normal(0, 0.012, (30, 3)), axis=0), 2)
RETURNS = np.round(RNG.normal(0.5, 3, (30, 3)), 2)
DAYS = np.busday_offset("2024-02-15", range(30)).astype(datetime.date)
SERIALS = [(day - datetime.date(1899, 12, 30)).days for day in DAYS]
SECONDS = [(serial - 25569) * 86400 for serial in SERIALS]
MONTHS = [f"{2019 + k // 12}{k % 12 + 1:02}" for k in range(30)]
OPEN = np.round(PRICES * (1 + RNG.normal(0, 0.004, PRICES.shape)), 2)
MEASURES = [
    OPEN,
    np.round(np.maximum(OPEN, PRICES) * (1 + RNG.uniform(0, 0.006, PRICES.shape)), 2),
    np.round(np.minimum(OPEN, PRICES) * (1 - RNG.uniform(0, 0.006, PRICES.shape)), 2),
    PRICES,
    RNG.integers(10**6, 10**7, PRICES.shape),
]
WORDS = ("Open", "High", "Low", "Close", "Volume")
BY_ASSET = [values[:, j] for j in range(3) for values in MEASURES]
BY_MEASURE = [column for values in MEASURES for column in values.T]


def lines(head, *columns, gap=",", step=1):
    rows = [gap.join(map(str, row)) for row in zip(*columns, strict=True)][::step]
    return "\n".join([head, *rows]) + "\n"


def wide(corner, *sides, values=PRICES, **options):
    return lines(f"{corner},AAA,BBB,CCC", *sides, *values.T, **options)


def long(head, pattern, by_name=False, values=PRICES):
    pairs = sorted(np.ndindex(30, 3), key=lambda pair: pair[by_name])
    rows = (
        pattern.format(
            *(m[i, j] for m in MEASURES),
            day=DAYS[i],
            ms=SECONDS[i] * 1000,
            serial=SERIALS[i],
            t=i + 1,
            name=NAMES[j],
            code=10107 + 486 * j,
            value=values[i, j],
            k=k,
        )
        for k, (i, j) in enumerate(pairs)
    )
    return "\n".join([head, *rows])


def one_asset(head, *order):
    return lines(head, DAYS, *(MEASURES[k][:, 0] for k in order))


def crossed(upper, lower):
    return ",".join(upper) + "\n" + ",".join(lower)


GERMAN = {2: "Februar", 3: "März"}
PLAIN = wide("Date", DAYS)
PRICE_LAYOUTS = {
    "a counter beside dates": wide("Date,seq", DAYS, range(501, 531)),
    "a filtered index": wide("level_0,Date", np.cumsum(RNG.integers(1, 9, 30)), DAYS),
    "indices of indices": wide(",Unnamed: 0.1,Unnamed: 0", range(30), range(30), range(30)),
    "milliseconds": wide("open_time", [1000 * s for s in SECONDS], step=-1),
    "seconds as floats": wide("Date,ts", DAYS, [float(s) for s in SECONDS]),
    "rounded stamps": wide("ts", [f"{s:.6e}" for s in SECONDS]),
    "serial days": wide("Tag", SERIALS, step=-1),
    "calendar": wide("Year,Month,Day", *zip(*(d.timetuple()[:3] for d in DAYS), strict=True)),
    "months after a point": wide("Date", [float(f"{m[:4]}.{m[4:]}") for m in MONTHS]),
    "calendar beside dates": wide(
        "Date,year,weekday", DAYS, [2024] * 30, [d.weekday() for d in DAYS]
    ),
    "weeks": wide("w", [f"{d}/{d + datetime.timedelta(6)}" for d in DAYS], step=-1),
    "quartiles below a counter": wide("", range(30)) + "count,30,30,30\n25%,170,90,40\n",
    "text beside dates": wide("Date,dow,ccy", DAYS, [f"{d:%a}" for d in DAYS], ["USD"] * 30),
    "time zones": wide("Datetime", [f"{d} 00:00:00-05:00" for d in DAYS], step=-1),
    "other months": wide("Tag", [f"{d.day}. {GERMAN[d.month]} 2024" for d in DAYS], step=-1),
    "other script": wide("日付", [f"2024年{d.month}月{d.day}日" for d in DAYS], step=-1),
    **{
        f"dates as {form}": wide("date", [f"{d:{form}}".lstrip("0") for d in DAYS], step=step)
        for form, step in [("%d%m%Y", 1), ("%m%d%Y", -1), ("%d%m%y", -1), ("%m%d%y", 1)]
    },
    "compact dates": wide("d", [f"{d:%Y%m%d}" for d in DAYS], step=-1),
    "dates last": lines("AAA,BBB,CCC,when", *PRICES.T, DAYS, step=-1),
    "a short header": lines("AAA,BBB,CCC", range(1, 31), *PRICES.T),
    "a short header over dates": lines("AAA BBB CCC", DAYS, *PRICES.T, gap=" "),
    "a short header with dates": lines("date AAA BBB CCC", range(1, 31), DAYS, *PRICES.T, gap=" "),
    "a short header, long": long('"date" "symbol" "price"', '"{k}" {day} "{name}" {value}'),
    "months below days": PLAIN + "\n202402,1,2,3\n202403,2,1,4\n",
    "empty lines": wide("Date", [f"{d.month}/{d.day}/24" for d in DAYS]).replace("\n", "\n\n"),
    "a holiday for some": PLAIN.replace("2024-02-19", "2024-02-17,#N/A N/A,95,ND\n2024-02-19"),
    "dashes for units": PLAIN.replace("CCC\n", "CCC\n,-,-,-\n"),
    "a name in another case": long("date,id,v", "{day},{name},{value}").replace("16,AAA", "16,aaa"),
    "facts above": "Start Date,2/15/2024\nEnd Date,3/27/2024\nRows,30\n\n" + PLAIN,
    "three headers": lines(",AAA,BBB,CCC\n,Last,Last,Last\nDates,PX,PX,PX", DAYS, *PRICES.T),
    "codes below names": lines(
        "Name,AAA,BBB,CCC\nCode,A(P),B(P),C(P)\nUnit,$,$,E", DAYS, *PRICES.T
    ),
    "dates for each": lines(
        "AAA,,,BBB,,,CCC\nDate,PX_LAST,,Date,PX_LAST,,Date,PX_LAST",
        *[column for prices in PRICES.T for column in (DAYS, prices, [""] * 30)],
    ),
    "a footer": PLAIN + "\nSource,Someone,2024\nRows,30\nAll rights reserved\n",
    "statistics": PLAIN + "Mittel,170,90,40\nMax,190,99,44\n,1,2,3\n",
    "a second block": PLAIN + "\nVolumes\n" + wide("Date", DAYS, values=MEASURES[4]),
    "by asset": lines(
        crossed(["Ticker", *np.repeat(NAMES, 5)], ["Price", *WORDS * 3]) + "\nDate", DAYS, *BY_ASSET
    ),
    "merged headings": lines(
        crossed(["", *(c for w in WORDS for c in (w, "", ""))], ["Date", *NAMES * 5]),
        *[DAYS, *BY_MEASURE],
    ),
    "dotted": lines(
        ",".join(["Index", *(f"{n}.{w}" for n in NAMES for w in WORDS)]), DAYS, *BY_ASSET
    ),
    "flattened": lines(
        ",".join(["date", *(f"{w.lower()}_{n}" for w in WORDS for n in NAMES)]), DAYS, *BY_MEASURE
    ),
    "adjusted": lines(
        crossed(["", *["Close"] * 3, *["Adj Close"] * 3], ["Date", *NAMES * 2]),
        *[DAYS, *OPEN.T, *PRICES.T],
    ),
    "long by name": long("symbol,date,px", "{name},{day},{value}", True),
    "long, value first": long("v,wer,wann", "{value},{name},{day}"),
    "long with an index": long(",Date,Ticker,sector,Close", "{k},{day},{name},x,{value}"),
    "long in milliseconds": long("pair,ts,last", "{name},{ms},{value}", True),
    "long in serials": long("Tag,Aktie,Kurs", "{serial},{name},{value}"),
    "long with a counter": long("t,asset,p", "{t},{name},{value}"),
    "long with measures": long(
        "date,open,high,low,close,vol,Name", "{day},{0},{1},{2},{3},{4},{name}"
    ),
    "long with a field": long("date,id,field,v", "{day},{name},Open,{0}\n{day},{name},Close,{3}"),
    "long files joined": "".join(
        lines("date,ticker,close", DAYS, [name] * 30, prices)
        for name, prices in zip(NAMES, PRICES.T, strict=True)
    ),
    "long with merged names": lines(
        "Ticker,Date,Close", [c for n in NAMES for c in [n] + [""] * 29], [*DAYS] * 3, PRICES.T.flat
    ),
    "long with merged dates": lines(
        "Date,Ticker,Close", [c for d in DAYS for c in (d, "", "")], NAMES * 30, PRICES.flat
    ),
    "hours as numbers": wide("Date,Time", np.repeat(DAYS[:10], 3), [930, 1230, 1530] * 10),
    "hours": wide("Date,Time", np.repeat(DAYS[:10], 3), ["9:30", "12:30", "15:30"] * 10, step=-1),
    "a holiday first": PLAIN.replace("2024-02-15", "2024-02-14,.,.,.\n2024-02-15") + "Max,1,2,3",
    "across": lines(",".join(["asset", *map(str, DAYS)]), NAMES, *PRICES),
}


def covariance(prices):
    return np.cov((prices[1:] / prices[:-1]).T)


@pytest.mark.parametrize("layout", PRICE_LAYOUTS)
def test_prices(write, layout):
    model = read_risk(write(PRICE_LAYOUTS[layout]), kind="prices")
    assert model.assets == NAMES
    assert np.allclose(model.covariance, covariance(PRICES), rtol=1e-9, atol=0)


@pytest.mark.parametrize("heading", ["permno", "ticker"])
def test_numbers_name_the_assets_of_a_long_table(write, heading):
    path = write(long(f"{heading},date,prc,ret", "{code},{day},{3},{value}", True, RETURNS))
    assert read_risk(path).assets == ("10107", "10593", "11079")
    assert np.allclose(read_risk(path).covariance, np.cov(RETURNS.T))
    assert np.allclose(read_risk(path, kind="prices").covariance, covariance(PRICES), atol=0)


def test_codes_with_a_suffix_are_names(write):
    path = write(long("date,code,v", "{day},{code}.T,{value}"))
    assert read_risk(path, kind="prices").assets == ("10107.T", "10593.T", "11079.T")


MONTHLY = wide("", MONTHS, values=RETURNS)
RETURN_LAYOUTS = {
    "weighted twice": f"Made in 2021, by us\n\n By value\n{MONTHLY}\n Equal\n{wide('', MONTHS)}",
    "years below": f"{MONTHLY}\n Annual\n,AAA,BBB,CCC\n2019,1,2,3\n2020,3,1,-2\n\nCopyright 2021",
    "years with no header": f"{MONTHLY}\n Annual\n2019,1,2,3\n2020,3,1,-2\n",
    "blanks": f"Made from 202106 data.\n\n{MONTHLY}\nCopyright 2021 A".replace(",", "   "),
    "marked as missing": MONTHLY.replace("201901", "201812,-99.99,1,2\n201901"),
    "a subtotal": MONTHLY.replace("202001", "2019 Total,1,2,3\n202001"),
    "years": wide("Jahr", range(1991, 2021), values=RETURNS),
}


@pytest.mark.parametrize("kind", [None, "returns"])
@pytest.mark.parametrize("layout", RETURN_LAYOUTS)
def test_returns(write, layout, kind):
    model = read_risk(write(RETURN_LAYOUTS[layout]), kind=kind)
    assert model.assets == NAMES
    assert np.allclose(model.covariance, np.cov(RETURNS.T), rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (one_asset("date,OPEN,HIGH,LOW,CLOSE", 0, 1, 2, 3), "one asset"),
        (one_asset("Datum,Erster,Hoch,Tief,Schlusskurs", 0, 1, 2, 3), "one asset"),
        (one_asset("Index,X.Open,X.Close", 0, 3), "one asset"),
        (one_asset("t,o,h,l,c", 0, 1, 2, 3), "'h' and 'l' enclose"),
        (one_asset("Päivä,Päätös,Ylin,Alin", 3, 1, 2), "one asset"),
        (lines("Date,AAA,BBB,n", DAYS, *PRICES.T[:2], MEASURES[4][:, 0]), "'n' may be a volume"),
        (long("date,id,x", "{day},{name},{3}") + "\n2024-02-15,BBB,1", "row 92.*BBB.*row 3 too"),
        (one_asset("<DATE>,<OPEN>,<CLOSE>", 0, 3), "one asset"),
        ("".join(f"{n}\n{one_asset('Date,Close', 3)}\n" for n in NAMES), "row 34: a second table"),
        (
            lines("date,A,date.1,B", SERIALS, PRICES[:, 0], SERIALS[::-1], PRICES[:, 1]),
            "different dates",
        ),
        (lines("Date,Bid,Ask", DAYS, PRICES[:, 0], PRICES[:, 0] + 0.02), "mix or a copy"),
        (long("date,id,x,y", "{day},{name},{0},{3}"), "several columns.*--field"),
        (lines("Date,A,Date,B", DAYS, PRICES[:, 0], DAYS[::-1], PRICES[:, 1]), "different dates"),
        (lines("Date,A,B", DAYS, PRICES[:, 0], ["NaN"] * 30), "B lacks 30.*--ignore"),
        (lines("Date,A,B", DAYS, PRICES[:, 0], [f"R$ {p}" for p in PRICES[:, 1]]), "not a number"),
    ],
)
def test_what_is_no_portfolio_is_refused_for_its_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_risk(write(text), kind="prices")


def test_a_field_is_chosen_or_none_is(write):
    for layout in ("by asset", "dotted", "long with measures"):
        model = read_risk(write(PRICE_LAYOUTS[layout]), kind="prices", field="open")
        assert model.assets == NAMES
        assert np.allclose(model.covariance, covariance(OPEN), atol=0)
    path = write(one_asset("Date,Open,Close", 0, 3))
    assert read_risk(path, kind="prices", field="").assets == ("Open", "Close")


@pytest.mark.parametrize("seed", range(40))
def test_true_assets_are_all_kept(write, seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(12, 60)
    moves = rng.normal(0.002, 0.01, (size, 1)) + rng.normal(0, 0.01, (size, 5))
    levels = rng.choice([20, 100, 2000, 45000], 5) * rng.uniform(0.8, 1.2, 5)
    prices = np.round(levels * np.cumprod(1 + moves, axis=0), 2 * (seed % 2) + (levels.min() < 500))
    names = ("LOW", "OPEN", "T", "High Yield", "Value")
    model = read_risk(write(lines(",".join(names), *prices.T)), kind="prices")
    assert model.assets == names
    assert np.allclose(model.covariance, covariance(prices), atol=0)


def test_a_price_of_few_digits_is_no_count(write):
    low = 40 + np.cumsum(np.resize([1, 0, 1, -1, 0, 1], 30))
    assert read_risk(write(lines("d,a,b", DAYS, PRICES[:, 0], low)), kind="prices").assets == (
        "a",
        "b",
    )


WHOLE = [0.2600527145402154, 0.5466739352527936, 0.1932733502069908]
WEIGHTS = {
    "late-listing": [0.27684202427426824, 0.5558805342794909, 0.1672774414462408],
    "french-factors": [0.2649276927064582, 0.5371538814347343, 0.19791842585880753],
}


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.csv")), ids=lambda path: path.stem)
def test_the_samples(capsys, path):
    flags = ["--ignore", "RF"] if "factors" in path.stem else ["--kind", "prices"]
    status = main(["risk", str(path), "--json", *flags])
    out, err = capsys.readouterr()
    if "one-ticker" in path.stem:
        assert (status, "one asset" in err) == (2, True)
    else:
        assert [*json.loads(out)["weights"].values()] == pytest.approx(
            WEIGHTS.get(path.stem, WHOLE)
        )


def test_the_command_says_what_it_used_and_what_it_left_out(capsys):
    main(["risk", str(SAMPLES / "late-listing.csv"), "--kind", "prices"])
    out, err = capsys.readouterr()
    assert "used rows 17-31 and columns AAA, BBB, CCC" in out
    assert "rows 2-16" in err and "15 of 30 periods" in err and "CCC lacks 15" in err


BIDS = "Ann,3,1,2\nBo,1,2,5\nCy,4,4,1\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("good,Ann,Bo,Cy\na,3,1,4\nb,1,2,4\nc,2,5,1\n", {}),
        (",Ann,Bo,Cy\na,3,1,4\nb,1,2,4\nc,2,5,1\nbudget,1,1,1\n", {}),
        ("x,Ann,Bo,Cy,supply\na,3,1,4,1\nb,1,2,4,1\nc,2,5,1,1\n", {}),
        ("x,Ann,Bo,Cy\na,3,1,4\nb,1,2,4\nc,2,5,1\n", {"transpose": True}),
        (f"good,a,b,c\n{BIDS}", {"transpose": False}),
        (f"name,a,b,c\n{BIDS}Average,2.67,2.33,2.67\n", {}),
        (f"name,a,b,c\n{BIDS}\nname,a,b,c\nAnn,1,1,1\n", {"header": 1}),
        (
            "buyer,good,u\nAnn,a,3\nAnn,b,1\nAnn,c,2\nBo,a,1\nBo,b,2\nBo,c,5\nCy,a,4\nCy,b,4\nCy,c,1",
            {},
        ),
        (
            "item,who,u\na,Ann,3\nb,Ann,1\nc,Ann,2\na,Bo,1\nb,Bo,2\nc,Bo,5\na,Cy,4\nb,Cy,4\nc,Cy,1",
            {},
        ),
    ],
)
def test_markets(write, text, options):
    market = read_market(write(text), **options)
    assert (market.buyers, market.goods) == (("Ann", "Bo", "Cy"), ("a", "b", "c"))
    assert market.utilities.tolist() == [[3, 1, 2], [1, 2, 5], [4, 4, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "name,Geld,a,b\nAnn,50,3,1\nBo,20,1,2\n",
        "name,a,b,Geld\nAnn,3,1,$200\nBo,1,2,$100\n",
        "name,a,Geld,b\nAnn,3,50,1\nBo,1,20,2\n",
        "name,a,Geld,b\nAnn,3,2,1\nBo,1,1,2\nsupply,4,,5\n",
    ],
)
def test_money_under_an_unknown_word_is_not_sold(write, text):
    with pytest.raises(InputError, match="--budget-column 'Geld'"):
        read_market(write(text))
    assert read_market(write(text), budget_column="Geld").goods == ("a", "b")


def test_a_pair_that_a_long_market_lacks(write):
    path = write("buyer,good,u\nAnn,a,3\nAnn,b,1\nBo,b,2\n")
    with pytest.raises(InputError, match=r"'Bo' and 'a'.*--blank 0"):
        read_market(path)
    assert read_market(path, blank=0).utilities.tolist() == [[3, 1], [0, 2]]


def test_a_second_table_of_a_market_is_not_passed_over(write):
    with pytest.raises(InputError, match="row 6: a second table"):
        read_market(write(f"name,a,b,c\n{BIDS}\ngood,supply\na,4\nb,2\nc,1\n"))
