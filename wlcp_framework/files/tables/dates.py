"""Recognise dates and other measures of time, and put them in order."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

import numpy as np

from wlcp_framework.files.tables.numerals import is_monotonic, is_number, numbers

MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*", re.IGNORECASE)
FIRST_YEAR = 1800
LAST_YEAR = 2200
_DIGITS_ONLY = re.compile(
    r"(19|20)\d\d(\.?(0[1-9]|1[0-2])|\.1|(0[1-9]|1[0-2])[0-3]\d)|(0[1-9]|1[0-2])\.(19|20)\d\d"
)
_DATE = re.compile(
    r"([^\W\d]+\.?,? )?(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|"
    rf"\d\d?[-/. ]*[^\W\d]{{3,9}}[-/., ]*\d{{2,4}}|{MONTH.pattern}[-., ]+\d[\d, ]*)([ t,/].*)?|"
    rf"\d\d?[-/]\d{{4}}|\d{{4}}[-: ]?[qmw]\d\d?|q[1-4][- ]\d{{4}}|\d{{4}}[- ]{MONTH.pattern}|"
    r"\d{4}\w ?\d\d?\w( ?\d\d?\w)?",
    re.IGNORECASE,
)
# A date is first reduced to its numbers and its month's name. A quarter sorts as a month does.
_FORMATS = (
    *("%Y %m %d", "%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y", "%Y %b %d"),
    *(f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
)
# Chance sorts a few prices. It seldom spaces ten evenly, and never sorts twenty whole ones.
_FEW = 4
_MANY = 10
_VERY_MANY = 20
# Weekends, months and rounding make the steps differ, but most by less than this share.
_UNEVEN = 0.35
_MONTHS = 12
_DIGITS = len("yyyymmdd")
# A year among years, or a month among serial days, is a smaller share of them than this.
_MONTH_IN_SERIAL = 1e-3
# Seconds since 1970 are above this, and cash grows by more than this share in a period.
_STAMP = 1e8
_SLOW = 3e-5


def is_date(cell: str) -> bool:
    """Whether a cell spells a date. Of numbers, only such as 202401 and 2024.01 do."""
    return (_DIGITS_ONLY if is_number(cell) else _DATE).fullmatch(cell) is not None


def are_dates(cells: Iterable[str]) -> bool:
    """Whether every cell is a date."""
    return all(map(is_date, cells))


def is_clock(cells: Sequence[str], leading: bool) -> bool:
    """Whether numbers advance as a count or a time does, and as no price or return can."""
    ticks = list(dict.fromkeys(cells))  # A table with a row for each entry repeats them all.
    if len(ticks) < _FEW or len(cells) > len(ticks) > len(cells) / 2:
        return False
    # The first few settle nearly every column, at little cost.
    if not is_monotonic(ticks[:_FEW]) and not numbers(ticks[:1])[0] > _STAMP:
        return False
    values = numbers(ticks)
    if not np.isfinite(values).all():
        return False
    least = values.min()
    whole = all(map(str.isdigit, ticks))
    steps = np.diff(np.sort(values) if least > _STAMP else values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    if len(ticks) < len(cells) and 1 < least < FIRST_YEAR:  # A price of few digits repeats too.
        return False
    step = np.median(steps)
    even = np.median(abs(steps - step)) <= _UNEVEN * abs(step)
    if len(ticks) < _MANY:
        counts = whole and least <= 1 and (abs(steps) == 1).all()
        dated = leading and least >= FIRST_YEAR and abs(step) < _MONTH_IN_SERIAL * least
        return bool(counts or (even and (dated or (whole and least > _STAMP))))
    if whole and least < _STAMP:
        return bool(even or len(ticks) >= _VERY_MANY)
    yearly = FIRST_YEAR <= least <= LAST_YEAR
    timed = even and (leading or yearly or not _SLOW * least <= abs(step) < least / 2)
    return bool(timed or (least > _STAMP and (np.diff(values) * (values[1] - values[0]) > 0).all()))


def is_calendar(cells: Sequence[str]) -> bool:
    """Whether whole numbers mostly stand or mostly tick, as the parts of a date do."""
    if len(cells) < _MANY or not all(map(str.isdecimal, cells)) or max(map(len, cells)) > _DIGITS:
        return False
    values = np.array([*map(int, cells)])
    steps = np.diff(values)
    usual = np.sort(steps)[len(steps) // 2]
    onward = (steps >= 0).all() or (steps <= 0).all()
    settled = onward and (
        values.min() >= FIRST_YEAR or (len(cells) >= _VERY_MANY and np.count_nonzero(steps) >= _FEW)
    )
    settled = settled or 0 < values.min() < values.max() <= _MONTHS
    moving = steps.any() or FIRST_YEAR <= values[0] <= LAST_YEAR
    return bool(moving and (steps == usual).mean() > 1 - _UNEVEN and (usual or settled))


def oldest_first(periods: Sequence[str]) -> list[int] | None:
    """The periods' indices in order of time, or None if that order is unclear."""
    listed = list(range(len(periods)))
    if all(map(is_number, periods)):
        values = numbers(periods)
        ordered: list[int] = np.argsort(values, kind="stable").tolist()
        timed = is_clock([periods[k] for k in ordered], True) and values.min() >= FIRST_YEAR
        if (
            ordered in (listed, listed[::-1])
            or timed
            or (are_dates(periods) and values.min() >= FIRST_YEAR)
        ):
            return ordered
    reduced = [_reduced(period) for period in periods]
    orders = []
    for pattern in _FORMATS:
        with suppress(ValueError):
            moments = [(datetime.strptime(day, pattern), time) for day, time in reduced]
            orders.append(sorted(listed, key=moments.__getitem__))
    # Where day and month could change places, the reading in which the rows are sorted is right.
    orders = [order for order in orders if order in (listed, listed[::-1])] or orders
    if orders:
        return orders[0] if orders.count(orders[0]) == len(orders) else None
    # In any language, most neighbours that differ in one number alone show which way time runs.
    parts = [[*map(int, re.findall(r"\d{1,19}", period))] for period in periods]
    moves = ([y > x for x, y in zip(a, b, strict=False) if x != y] for a, b in pairwise(parts))
    votes = sum(2 * move[0] - 1 for move in moves if len(move) == 1)
    return None if not votes else listed if votes > 0 else listed[::-1]


def _reduced(period: str) -> tuple[str, list[int]]:
    """The day as words for `strptime`, and the hour, minute and second."""
    day, *rest = re.split(r"[ T](?=\d\d?:)", period, maxsplit=1)
    words = re.findall(r"\d+|[^\W\d]+", day)
    kept = [w if w.isdecimal() else w[:3] for w in words if w.isdecimal() or MONTH.fullmatch(w)]
    time = [int(part) for part in re.findall(r"\d+", "".join(rest))[:3]]
    if half := re.search(r"[ap]m", "".join(rest).lower()):
        time[0] = time[0] % 12 + (12 if half[0] == "pm" else 0)
    return " ".join(kept[:3]), time
