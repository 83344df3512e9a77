"""The sample covariance of a table of returns or prices."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

import numpy as np

from wlcp_framework.files.labels import are_dates, heading
from wlcp_framework.files.rows import LOG
from wlcp_framework.files.table import Table
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

_PERIOD = re.compile(
    r".*\d.*|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)\w*",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"(grand )?totals?|sum|mean|average|avg|median|std|stdev|min|max|count")
# A return that is usually above 50% is a price, and so are this many periods with never a loss.
_PRICE_LEVEL, _LONG_RUN = 0.5, 20
# Among returns, even in percent, a column this many times their spread is something else.
_OUT_OF_SCALE = 20
# Each date is first reduced to its runs of digits or letters, with a space between them.
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%Y %m", "%Y%m", "%Y", "%m %Y", "%b %Y", "%B %Y", "%b %y"),
    *(f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
)


def covariance_of_series(table: Table, kind: str | None) -> tuple[Vector, Sequence[str] | None]:
    """The covariance of the returns, and the assets' names. With no `kind`, prices are refused."""
    across = bool(table.rows and table.columns and are_dates(table.columns))
    across = across and not are_dates(table.rows or ())
    if not across:
        table = _periods_only(table, kind)
    series = table.complete().T if across else table.complete()
    periods, assets = (
        (table.columns, table.distinct_rows()) if across else (table.rows, table.columns)
    )
    if kind == "prices":
        table.reject(table.values <= 0, "a price must be positive")
        series = series[::-1] if periods and _newest_first(periods) else series
    elif kind is None:
        _refuse_prices(series, assets)
    require_matrix_memory("the covariance", (series.shape[1],) * 2)
    with np.errstate(all="ignore"):
        returns = series[1:] / series[:-1] - 1 if kind == "prices" else series
        if len(returns) < 2:
            raise InputError(f"a covariance needs two periods of returns, not {len(returns)}")
        LOG.info("the table is read as %d periods of returns on %d assets", *returns.shape)
        # Taking one row off first leaves a constant column with no variance at all.
        return np.atleast_2d(np.cov(returns - returns[0], rowvar=False)), assets


def _periods_only(table: Table, kind: str | None) -> Table:
    labels = table.rows or ()
    for i, label in enumerate(labels):
        if _STATISTIC.fullmatch(heading(label)) or (
            label and not _PERIOD.fullmatch(label) and are_dates(labels[:1])
        ):
            raise InputError(
                f"row {table.row_numbers[i]}: {label!r:.40} is not a period; "
                f"give --ignore {label!r:.40}"
            )
    if kind is None and labels and not any(map(_PERIOD.fullmatch, labels)):
        raise InputError(
            f"the rows are called {', '.join(labels[:3]):.100}, which may be assets or periods. "
            "Returns need a row for each period; if they have that, give --kind returns"
        )
    if labels and np.isnan(table.values[0]).all():
        LOG.warning("the first period, %r, has no returns and is left out", labels[0])
        return table.without([0])
    return table


def _refuse_prices(series: Vector, assets: Sequence[str] | None) -> None:
    with np.errstate(all="ignore"):
        positive, level = (series > 0).all(axis=0), np.median(series, axis=0)
        high = positive & (level > _PRICE_LEVEL)
        if positive.all() and (high.any() or len(series) >= _LONG_RUN):
            raise InputError(
                "every number is positive, so these look like prices and not returns; "
                "give --kind prices or --kind returns"
            )
        spread = series[:, ~positive].std(axis=0).max(initial=0.0)
        for j in np.flatnonzero(high & (level > _OUT_OF_SCALE * spread)).tolist():
            name = repr(assets[j]) if assets else j + 1
            raise InputError(
                f"the column {name} looks like prices or dates, not returns; leave it out with "
                "--ignore, give --names if it is the first, or give --kind returns"
            )


def _newest_first(periods: Sequence[str]) -> bool:
    """Whether the dates fall, however day and month are taken."""
    if all(period.isdecimal() for period in periods):
        return int(periods[0]) > int(periods[-1])
    dates = [re.split(r"[ T]\d\d?:", period)[0] for period in periods]
    words = [" ".join(re.findall(r"\d+|[^\W\d]+", date)) for date in dates]
    falling = set()
    for pattern in _DATE_FORMATS:
        with suppress(ValueError):
            steps = list(pairwise(datetime.strptime(word, pattern) for word in words))
            if all(a >= b for a, b in steps) or all(a <= b for a, b in steps):
                falling.add(any(a > b for a, b in steps))
    if len(falling) != 1:
        LOG.warning("the order of the dates is unclear; the prices are taken as oldest first")
    return falling == {True}
