"""Numbers as people write them: 1,234.5 and 1.234,5 and 12 % and (3.50) and €4."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from wlcp_framework.files.tables.rows import Exact
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

_MISSING = re.compile(
    r"|[-–—?.]+|[+-]?nan|<?n\.?/?[ad]\.?>?|nat|null|none|nil|missing|#[a-z/0]+[!?]|#n/a.*|#+",
    re.IGNORECASE,
)
# Not Unicode's own normal form, which would turn 10² into 102.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–\u00a0\u2009\u202f’", "--   '"
)
CURRENCY_CODE = "(?i:usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln)"
# A code needs its space, without which it may be a name such as USD10.
_CURRENCY = f"(?:[$€£¥₹]|{CURRENCY_CODE} |(?<= ){CURRENCY_CODE})"
_ACCOUNTING_ZERO = re.compile(f"{_CURRENCY} *-|- *{_CURRENCY}")


def _numeral(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:{thousands}|{lakhs}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(
        rf"(?P<open>\()?(?:{_CURRENCY} ?(?=[+-]))?(?P<sign>[+-])?(?:{_CURRENCY} ?)?"
        rf"(?P<digits>{digits})(?:[eEdD](?P<exponent>[+-]?\d{{1,9}}))?(?P<minus>-)?"
        rf" ?(?:(?P<percent>%)|{_CURRENCY})?(?(open)\))",
        re.ASCII,
    )


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)


def parse(cell: str, mark: str) -> float | None:
    """A cell's value where `mark` is the decimal mark, or None if it has none."""
    if type(cell) is Exact or _INFINITY.fullmatch(cell):
        return float(cell)
    found = _NUMERALS[mark].fullmatch(cell if cell.isascii() else cell.translate(_TO_ASCII))
    if found is None and _ACCOUNTING_ZERO.fullmatch(cell):
        return 0.0
    if found is None or found["digits"].endswith(","):
        return None
    signs = [sign for sign in found.group("open", "sign", "minus") if sign]
    if len(signs) > 1:
        return None
    # Moving the exponent, unlike dividing, makes 7 % the very same double as 0.07.
    exponent = int(found["exponent"] or 0) - (2 if found["percent"] else 0)
    value = float(f"{found['digits'].translate(_TO_PYTHON[mark])}e{exponent}")
    return -value if signs and signs != ["+"] else value


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if cell.isascii() and cell.removeprefix("-").replace(".", "", 1).isdigit():
        return True
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def numbers(cells: Iterable[str]) -> Vector:
    """Values that are good enough to tell what cells are. What is no number is NaN."""
    texts = list(cells)
    mark = "," if any(parse(cell, ".") is None for cell in texts) else "."
    return np.array([parse(cell, mark) for cell in texts], dtype=float)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that there is no value."""
    return _MISSING.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is text that is neither a number nor a missing one."""
    return not is_number(cell) and not is_missing(cell)


def decimal_mark(cells: Iterable[str], delimiter: str, locate: Callable[[str], str]) -> str:
    """The mark of the first number that can be read only one way. `locate` finds a cell's place."""
    doubtful = ""
    bare = False
    for cell in cells:
        if type(cell) is Exact or cell.isdigit():
            bare = True
            continue
        by_point = parse(cell, ".")
        by_comma = parse(cell, ",")
        if (by_point is None) != (by_comma is None):
            return "," if by_point is None else "."
        if by_point != by_comma and cell[0] in "$£" and "," in cell:
            return "."
        if by_point != by_comma and "," not in doubtful:
            doubtful = cell
    # Where a point groups thousands, spreadsheets save with semicolons or tabs.
    if "," in doubtful or (doubtful and (delimiter == ";" or (delimiter == "\t" and bare))):
        raise InputError(
            f"{locate(doubtful)}: {doubtful!r} may be {parse(doubtful, '.'):.15g} or "
            f"{parse(doubtful, ','):.15g}, and no other cell tells which; "
            "give --decimal point or --decimal comma"
        )
    return "."
