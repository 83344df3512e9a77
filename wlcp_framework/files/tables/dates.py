"""Recognise dates by their spelling, and put them in order."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from string import ascii_letters
from typing import Any

from wlcp_framework.files.tables.numerals import is_number, numbers

FIRST_YEAR = 1800
YEAR = r"(?:1[89]|2[01])\d\d"
# How each month's name begins in English, German, French, Spanish, Italian and Portuguese.
_MONTHS = [
    "jan|jän|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz",
    "a[bpv]r",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eéi][cz]",
]
MONTH = re.compile("(?:" + "|".join(f"({name})" for name in _MONTHS) + r")\w*", re.IGNORECASE)
_COMPACT_DATE = re.compile(rf"{YEAR}(0[1-9]|1[0-2])([0-3]\d)?")
_DATE = re.compile(
    r"([^\W\d]+\.?,? )?(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|"
    rf"\d\d?[-/. ]*[^\W\d]{{3,9}}[-/., ]*\d{{2,4}}|{MONTH.pattern}[-., ]+\d[\d, ]*)([ t,/].*)?|"
    rf"\d\d?[-/]\d{{4}}|\d{{4}}[-: ]?[qmw]\d\d?|q[1-4][- ]\d{{4}}|\d{{4}}[- ]{MONTH.pattern}|"
    r"\d{4}\w ?\d\d?\w( ?\d\d?\w)?",
    re.IGNORECASE,
)
# A date is reduced to its numbers, with # before a month that had a name, and matched to a layout.
_FIELDS = {
    "Y": f"(?P<year>{YEAR})",
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>#?(?:0[1-9]|1[0-2]))",
    "b": r"(?P<month>#\d\d)",
    "d": r"(?P<day>0[1-9]|[12]\d|3[01])",
    " ": " ",
}
_LAYOUTS = ("Y m d", "Y m", "d m Y", "m d Y", "m Y", "Ymd", "dmY", "mdY", "Ym", "mY")
# These leave a part of the date open, so they confirm the file's order but never change it.
_SHORT_LAYOUTS = ("Y", "d m y", "m d y", "b y", "b", "dmy", "mdy")
_SERIAL_OR_UNIX = re.compile(r"[2-5]\d{4}|1\d{9}(\d{3})?")


def is_date(cell: str) -> bool:
    """Whether a cell spells a date. Of numbers, only such as 202401 and 20240131 do."""
    return (_COMPACT_DATE if is_number(cell) else _DATE).fullmatch(cell) is not None


def are_dates(cells: Iterable[str]) -> bool:
    """Whether every cell is a date."""
    return all(map(is_date, cells))


def oldest_first(periods: Sequence[str]) -> list[int] | None:
    """The periods' indices in order of time, or None if their spelling leaves that open."""
    with suppress(ValueError, TypeError):
        if not is_number(periods[0]):
            return _order([datetime.fromisoformat(period) for period in periods])
    listed = list(range(len(periods)))
    reduced = [_reduced(period) for period in periods]
    full = _orders(reduced, _LAYOUTS)
    orders = full + _orders(reduced, _SHORT_LAYOUTS)
    if not orders:
        return _counted(periods)
    # Where day and month could change places, the reading in which the rows are sorted is right.
    orders = [order for order in orders if order in (listed, listed[::-1])] or full
    return orders[0] if orders and orders.count(orders[0]) == len(orders) else None


def _order(moments: Sequence[Any]) -> list[int]:
    return sorted(range(len(moments)), key=moments.__getitem__)


def _reduced(period: str) -> str:
    if re.fullmatch(rf"{YEAR}\.\d+", period):  # A year with decimals is no year and month.
        return ""
    if half := re.search(r"(\d+)(:[\d:.]+) ?([ap])m", period, re.IGNORECASE):
        hour = int(half[1]) % 12 + 12 * (half[3] in "pP")
        period = period.replace(half[0], f"{hour}{half[2]}")
    words = []
    for word in re.findall(r"[0-9]+|[^\W\d]+", period):
        if word.isdigit():
            words.append(word.zfill(len(word) + len(word) % 2))  # 1022023 has lost its zero.
        elif month := MONTH.fullmatch(word):
            words.append(f"#{month.lastindex:02}")
    return " ".join(words)


def _orders(reduced: Sequence[str], layouts: Sequence[str]) -> list[list[int]]:
    """The order under each layout that fits every period. Further numbers, as of a time, follow."""
    orders = []
    for layout in layouts:
        pattern = re.compile("".join(map(_FIELDS.__getitem__, layout)) + r"(?P<rest>( #?\d+)*)")
        found = [match.groupdict() for match in map(pattern.fullmatch, reduced) if match]
        if len(found) == len(reduced):
            texts = [
                " ".join(f.get(k, "") for k in ("year", "month", "day", "rest")) for f in found
            ]
            orders.append(_order([[*map(int, re.findall(r"\d+", text))] for text in texts]))
    return orders


def _counted(periods: Sequence[str]) -> list[int] | None:
    """Serial days and Unix times are sorted. Counts such as "week 3" must be in order."""
    if all(map(_SERIAL_OR_UNIX.fullmatch, periods)):
        return _order([*map(int, periods)])
    counts = numbers(period.replace(":", "").strip(ascii_letters + " ") for period in periods)
    rising = all(a < b for a, b in pairwise(counts))
    # Small numbers that fall may be an index that was turned over with its rows.
    falling = all(a > b >= FIRST_YEAR for a, b in pairwise(counts))
    return _order(counts.tolist()) if rising or falling else None
