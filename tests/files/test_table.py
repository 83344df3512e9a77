import numpy as np
import pytest

from wlcp_framework import InputError, InputTypeError
from wlcp_framework.files import read_table

CLEAN = "name,café,b\nZoë,1.5,2000\nBo,-0.25,4\n"
VALUES = [[1.5, 2000], [-0.25, 4]]

SAVED_AS = {
    "semicolons": "name;café;b\nZoë;1,5;2000\nBo;-0,25;4\n",
    "semicolons and points": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and commas": "name\tcafé\tb\nZoë\t1,5\t2.000\nBo\t-0,25\t4\n",
    "aligned": "name   café  b\n Zoë   1.5   2000\n  Bo  -0.25  4\n",
    "markdown": "|name|café|b|\n|---|---|---|\n|Zoë|1.5|2000|\n|Bo|-0.25|4|\n",
    "padded with tabs": CLEAN.replace(",", ",\t"),
    "padded quotes": '"name" , "café" , "b"\n"Zoë" , "1.5" , "2,000"\nBo , -0.25 , 4\n',
    "quoted decimal commas": 'name,café,b\nZoë,"1,5",2000\nBo,"-0,25",4\n',
    "spaces in thousands": "name;café;b\nZoë;1,5;2\u00a0000\nBo;−0,25;4\n",
    "accounting": "name,café,b\nZoë,$1.50,2'000\nBo,($0.25),4.\n",
    "percent": "name,café,b\nZoë,150%,2e3\nBo,-25 %,4D0\n",
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "title": "Bids; final, 2024\n\n" + CLEAN,
    "padded title": "Bids,,\n,,\n" + CLEAN,
    "title with a year": "Bids\nYear,2024\n" + CLEAN,
    "title that is a year": "2024\n" + CLEAN,
    "title as wide": "Bids,of,May\n" + CLEAN,
    "gaps": ",name,café,b,,\n\n,Zoë,1.5,2000,,\n,,,,\n,Bo,-0.25,4,,\n\n",
    "comments": "# made by a program\n" + CLEAN + "# end\nSource: a survey\n",
    "savetxt": "# " + CLEAN,
    "units": CLEAN.replace("b\n", "b\n,kg,kg\n"),
    "title with numbers": "Round,3\nBuyers,2,Goods,2\n\n" + CLEAN,
    "title with a year at its side": "Bids,,2024\n" + CLEAN,
    "footnotes": CLEAN + "* in euros,,\nPage 1 of 1\n\nCopyright 2024\n",
    "a row commented out": CLEAN + "# Cy,3,4\n",
    "currency codes": "name;café;b\nZoë;1,50 EUR;CHF 2'000\nBo;-0,25 EUR;CHF 4\n",
    "addresses": "name,E-mail,café,b,Unnamed: 4\nZoë,z@x.org,1.5,2000,\nBo,b@x.org,-0.25,4,\n",
    "pandas": CLEAN.removeprefix("name"),
    "pandas index": ",name,café,b\n0,Zoë,1.5,2000\n1,Bo,-0.25,4\n",
    "R": CLEAN.removeprefix("name,"),
    "names last": "café,b,name\n1.5,2000,Zoë\n-0.25,4,Bo\n",
    "notes": "name,café,b,Notes\nZoë,1.5,2000,late\nBo,-0.25,4,\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it_reads_as_the_clean_one(write, form):
    table = read_table(write(SAVED_AS[form], "T.CSV"))
    assert table.values.tolist() == VALUES
    assert (table.rows, table.columns) == (("Zoë", "Bo"), ("café", "b"))


@pytest.mark.parametrize(
    ("text", "rows", "columns", "values"),
    [
        ("1,2,3\n3,2,1\n", None, None, [[1, 2, 3], [3, 2, 1]]),
        ("1,5;2\n3;4,5\n", None, None, [[1.5, 2], [3, 4.5]]),
        ("Title\n1,2,3\n3,2,1\n", None, None, [[1, 2, 3], [3, 2, 1]]),
        ("Title\n1,2\n3,4\n", None, None, [[1, 2], [3, 4]]),
        ("Title\na,1\nb,3\n", ("a", "b"), None, [[1], [3]]),
        ("a,b\n1,2\n", None, ("a", "b"), [[1, 2]]),
        ("q\n1.125\n2\n", None, ("q",), [[1.125], [2]]),
        ("stocks,1,2\ndates,3,4\n", ("stocks", "dates"), None, [[1, 2], [3, 4]]),
        ("stocks,dates,time\n3,1,2\n4,2,3\n", None, ("stocks", "dates", "time"), None),
        ("Day,1.5,2\nBo,3,4\n", ("Day", "Bo"), None, [[1.5, 2], [3, 4]]),
        ("buyer,7,9\n007,1,2\n12,3,4\n", ("007", "12"), ("7", "9"), [[1, 2], [3, 4]]),
        (",0,1\n0,5,6\n1,7,8\n", ("0", "1"), ("0", "1"), [[5, 6], [7, 8]]),
        (",7,9\na,5,6\nb,7,8\n", ("a", "b"), ("7", "9"), [[5, 6], [7, 8]]),
        ("when,7203\n2024-01-02,1\n2024-01-03,2\n", ("2024-01-02", "2024-01-03"), ("7203",), None),
        ("20240102,1,2\n20240103,3,4\n", ("20240102", "20240103"), None, [[1, 2], [3, 4]]),
        ("Date,a\n45001,1\n45002,2\n", ("45001", "45002"), ("a",), [[1], [2]]),
        ("year,a\n2020,1\n2021,2\n", ("2020", "2021"), ("a",), [[1], [2]]),
        ("name,NA,b\nNone,1,2\n#1,3,4\n", ("None", "#1"), ("NA", "b"), [[1, 2], [3, 4]]),
        ('name,"a;b","c,d"\n"x\ny",1,2\n', ("x\ny",), ("a;b", "c,d"), [[1, 2]]),
        ("name,'=b\n'@x,1\n", ("@x",), ("=b",), [[1]]),
        ("name,apple,date\nAnn,1,2\nBo,3,4\n", ("Ann", "Bo"), ("apple", "date"), None),
        ("date,fig\n6.25,1\n7.25,2\n", None, ("date", "fig"), [[6.25, 1], [7.25, 2]]),
        ("Table 1\n\tS&P 500\tUS 10\nAnn\t1\t2\n", ("Ann",), ("S&P 500", "US 10"), [[1, 2]]),
        ("a b\n0,5 1,25\n-2,5 3,5\n", None, ("a", "b"), [[0.5, 1.25], [-2.5, 3.5]]),
        ("T,V\n6,5\n2,3\n", None, ("T", "V"), [[6, 5], [2, 3]]),
        ("Team,1,2\nAnn,3,1\nBo,1,2\n", ("Ann", "Bo"), ("1", "2"), [[3, 1], [1, 2]]),
        ("buyer/good,1,2\n1,3,1\n2,1,2\n", ("1", "2"), ("1", "2"), [[3, 1], [1, 2]]),
        ("BuyerID,a\n17,3\n4,1\n23,2\n", ("17", "4", "23"), ("a",), None),
        (",a\n17,3\n4,1\n23,2\n", ("17", "4", "23"), ("a",), None),
        ("first name,last name,a,b\nA,X,1,2\nA,Y,3,4\n", ("A X", "A Y"), ("a", "b"), None),
        ('a,b\n"$1,000", $ -  \n', None, ("a", "b"), [[1000, 0]]),
        ("# rows: 2\n 2 1\n 1 2\n", None, None, [[2, 1], [1, 2]]),
        ("3M,1,2\n7-Eleven,3,4\n", ("3M", "7-Eleven"), None, [[1, 2], [3, 4]]),
    ],
)
def test_names_are_told_from_data(write, text, rows, columns, values):
    table = read_table(write(text))
    assert (table.rows, table.columns) == (rows, columns)
    assert values is None or table.values.tolist() == values


CODES = "7203,6758\n0.1,0.2\n0.3,0.4\n0.5,0.6\n0.7,0.8\n0.9,0.1\n"
YEARS = "x,a\n2001,5\n2002,3\n2003,4\n"


@pytest.mark.parametrize(
    ("text", "complaint", "options", "first_row"),
    [
        ("a;b\n1.234;5\n", r"row 2, column 1 \(a\).*1\.234 or 1234", {"decimal": ","}, [1234, 5]),
        ('a,b\n"1,234",5\n', "row 2, column 1.*--decimal", {"decimal": "."}, [1234, 5]),
        ("a\tb\n1.000\t5\n", "row 2, column 1.*--decimal", {"decimal": "."}, [1, 5]),
        (CODES, "row 1.*--header", {"header": 1}, [0.1, 0.2]),
        (CODES, "row 1.*--header", {"header": 0}, [7203, 6758]),
        ("0,1,2\n4,5,6\n", "row 1.*--header", {"header": 1}, [4, 5, 6]),
        (YEARS, "row 2, column 1.*--names", {"names": True}, [5]),
        (YEARS, "row 2, column 1.*--names", {"names": False}, [2001, 5]),
        ("x,a\n1007,5\n1032,3\n2410,4\n", "column 1.*--names", {"names": True}, [5]),
        ("a,b\nc,d\n1,2\n", "row 1 and row 2", {"header": 2}, [1, 2]),
        ("x,a,7\nAnn,1,2\n", "row 1, column 2.*--header 1", {"header": 1}, [1, 2]),
        ("name,a,b\nAnn,,2\n", r"row 2, column 2 \(a\).*empty", {"blank": 0}, [0, 2]),
        ("name,a,b\nAnn,1,low\n", r"column 3 \(b\).*--ignore", {"ignore": ["B"]}, [1]),
        ("name,a,b\nAnn,-,2\n", "row 2, column 2.*missing", {"blank": 0}, [0, 2]),
        ("flat,budget,a\n1,9,2\n2,8,3\n", "column 1.*--names", {"names": True}, [9, 2]),
        ("Year,2024\nname,a\nAnn,1\n", "--header 2", {"header": 2}, [1]),
        ("a:b\n1:2\n", "no row of numbers", {"delimiter": ":"}, [1, 2]),
    ],
)
def test_a_doubt_is_an_error_that_an_option_settles(write, text, complaint, options, first_row):
    with pytest.raises(InputError, match=complaint):
        read_table(write(text))
    assert read_table(write(text), **options).values[0].tolist() == first_row


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        ("a,b\n", "no row of numbers"),
        ("a,b\n1,2\n\n3,x\n", r"row 4, column 2 \(b\): 'x' is not a number"),
        ("a,b\n1,2\n3\n", "row 3, column 2.*empty"),
        ("1,2,3\n4,5\n6,7,8\n", "row 2, column 3.*empty"),
        ("1\n4,5,6\n6,7,8\n", "row 1, column 2.*empty"),
        (",2,3\n4,5,6\n9,7,8\n", "row 1, column 1.*empty"),
        ("Ann,1\nBo,2,3,4\nCy,5,6,7\n", "row 1, column 3.*empty"),
        ("Ann,n/a,n/a\nBo,2,3\n", "row 1, column 2.*missing"),
        ("Ann,1,x\nBo,2,3\n", "row 1, column 3.*not a number"),
        ("name,a,b\nAnn,x,y\nBo,2,3\n", "row 1 and row 2"),
        ("name,a,b\nAnn,1,5,2\nBo,2,3\n", "row 2, column 4.*no name"),
        ("name,a,b\nAnn,1,5,2,5\nBo,2,5,3,5\n", "row 2, column 4.*no name"),
        ("a,b\n1,5,2\n3,5,4\n", "row 2, column 3.*no name"),
        ("a;b\n1,5;2.5\n", "column 2.*decimal mark is a comma"),
        ("a,b\n5 kg,2\n6 kg,3\n", "row 2, column 1.*not a number"),
        ("a,b\n1,10²\n", "not a number"),
        ("a,b\n1,1_0\n", "not a number"),
        ("a,b\n1,--2\n", "not a number"),
        ("a,b\n1,1e999\n", "not finite"),
        (",59\n17,21\n", "row 1, column 1.*empty"),
        ("a,b\n1,NaN\n", "missing"),
        ("a,b\n5%,1\n6,1\n7%,1\n", "row 3, column 1.*percent"),
        ("a,b\n2.5%,1\n0.8,1\n-1%,1\n", "row 3, column 1.*percent"),
        ("a,b\n2.5%,1\n-3.1,1\n1.2,1\n", "row 3, column 1.*percent"),
        ("name,a,b\nAnn,1,2\nBo van Dam\n", "row 3, column 2.*empty"),
        ("name,a,a\nAnn,1,2\n", "row 1, column 3: the name 'a' is in column 2"),
        ('name,a\n"Ann,1\n"Bo",2\n', "row 2.*quotation"),
        ("a,b\n1,2\na,b\n3,4\n", "row 3, column 1"),
        (CLEAN.encode("utf-16-be"), "save it as UTF-8"),
        ("a,b\n5%,1\n0.03,1\n", "row 3, column 1.*percent"),
        (b"\x00\x01\x02\xff" * 9 + b"text" * 50, "not text"),
    ],
)
def test_a_wrong_cell_is_named(write, text, complaint):
    with pytest.raises(InputError, match=f"table.csv: .*{complaint}"):
        read_table(write(text))


def test_what_a_table_with_no_header_loses_is_told(write, caplog):
    assert read_table(write("Ann,,,\nBo,1,,2\n")).values.tolist() == [[1, 2]]
    assert "left out row 1 ('Ann')" in caplog.text
    assert "column 3 is empty" in caplog.text


def test_a_percentage_is_the_same_double_as_its_fraction(write):
    assert read_table(write("7%,1.1%\n")).values.tolist() == [[0.07, 0.011]]


def test_an_unknown_option_is_an_error(write):
    with pytest.raises(InputTypeError, match="'sep'"):
        read_table(write(CLEAN), sep=";")


@pytest.mark.parametrize("seed", range(60))
def test_a_random_table_is_read_right_or_refused(write, seed):
    rng = np.random.default_rng(seed)
    values = np.round(rng.normal(size=rng.integers(2, 7, 2)) * 10.0 ** rng.integers(0, 5), seed % 4)
    delimiter, mark = [(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")][seed % 5]
    rows = [[f"{value:.{seed % 4}f}".replace(".", mark) for value in row] for row in values]
    if rng.random() < 0.5:
        rows.insert(0, [f"c{j}" for j in range(values.shape[1])])
    if rng.random() < 0.5:
        rows = [[f"r{i}", *row] for i, row in enumerate(rows)]
    path = write("\n".join(map(delimiter.join, rows)))
    try:
        table = read_table(path)
    except InputError as error:
        assert "--decimal" in str(error)
        table = read_table(path, decimal=mark)
    assert table.values.tolist() == values.tolist()
