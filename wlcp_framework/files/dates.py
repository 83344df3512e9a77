"""Recognise dates, and put them in order."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*", re.IGNORECASE)
DECIMAL_MONTH = re.compile(r"(19|20)\d\d\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\.(19|20)\d\d")
"""A month that is also a number, such as 2024.01."""
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}})([ t,].*)?|\d\d?[-/]\d{{4}}|"
    rf"\d{{4}}[- ]?[qmw]\d\d?|q[1-4][- ]\d{{4}}|(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?|"
    rf"(\d+[-. ]+)?{MONTH.pattern}[-., ]+\d[\d, ]*|{DECIMAL_MONTH.pattern}",
    re.IGNORECASE,
)
# A date is first reduced to its numbers and its month's name. A quarter sorts as a month does.
_FORMATS = (
    *("%Y %m %d", "%d%m%Y", "%m%d%Y", "%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y", "%Y %b %d"),
    *(f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
)


def are_dates(cells: Iterable[str]) -> bool:
    """Whether every cell is a date."""
    return all(map(_DATE.fullmatch, cells))


def oldest_first(periods: Sequence[str]) -> list[int] | None:
    """The periods' indices in order of time, or None if that order is unclear."""
    listed = list(range(len(periods)))
    if all(period.isdecimal() for period in periods):
        counts = [int(period) for period in periods]
        ordered = sorted(listed, key=counts.__getitem__)
        if ordered in (listed, listed[::-1]) or are_dates(periods):
            return ordered
    reduced, orders = [_reduced(period) for period in periods], []
    for pattern in _FORMATS:
        with suppress(ValueError):
            moments = [(datetime.strptime(day, pattern), time) for day, time in reduced]
            orders.append(sorted(listed, key=moments.__getitem__))
    # Where day and month could change places, the reading in which the rows are sorted is right.
    orders = [order for order in orders if order in (listed, listed[::-1])] or orders
    return orders[0] if orders and orders.count(orders[0]) == len(orders) else None


def _reduced(period: str) -> tuple[str, list[int]]:
    """The day as words for `strptime`, and the hour, minute and second."""
    day, *rest = re.split(r"[ T](?=\d\d?:)", period, maxsplit=1)
    words = re.findall(r"\d+|[^\W\d]+", day)
    kept = [w if w.isdecimal() else w[:3] for w in words if w.isdecimal() or MONTH.fullmatch(w)]
    time = [int(part) for part in re.findall(r"\d+", "".join(rest))[:3]]
    if half := re.search(r"[ap]m", "".join(rest).lower()):
        time[0] = time[0] % 12 + (12 if half[0] == "pm" else 0)
    return " ".join(kept), time
