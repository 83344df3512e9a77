"""The sample covariance of a table of returns or prices."""

import re
from collections.abc import Sequence

import numpy as np

from wlcp_framework.files.dates import MONTH, are_dates, oldest_first
from wlcp_framework.files.labels import heading, is_count, is_whole
from wlcp_framework.files.numerals import is_word
from wlcp_framework.files.rows import LOG
from wlcp_framework.files.table import Table
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

_NUMBERED = re.compile(r"(?!asset|stock|fund|bond).*\d.*", re.IGNORECASE)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)\w*", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")
_STATISTIC = re.compile(
    r"\b(totals?|sum|mean|average|avg|median|std|stdev|ytd)\b|^(min|max|count)$"
)
_IN_PERCENT = re.compile(r".*([(\[](in )?%[)\]]| %)")
# Vendors of data write these where a return is missing.
_NO_VALUE = (-99.99, -999, -9999)
# A return that is usually above 50% is a price, and so are this many periods with never a loss.
_PRICE_LEVEL, _LONG_RUN = 0.5, 20
# Among returns, even in percent, a column this many times their spread is something else.
_OUT_OF_SCALE = 20


def covariance_of_series(table: Table, kind: str | None) -> tuple[Vector, Sequence[str] | None]:
    """The covariance of the returns, and the assets' names. With no `kind`, prices are refused."""
    across = _periods_across(table.rows or (), table.columns or ())
    if not across:
        table = _periods_only(table, kind)
    series = table.complete().T if across else table.complete()
    periods, assets = (
        (table.columns, table.distinct_rows()) if across else (table.rows, table.columns)
    )
    if kind == "prices":
        table.reject(table.values <= 0, "a price must be positive")
        if (order := oldest_first(periods or ())) is None:
            LOG.warning("the order of the dates is unclear; the prices are taken as oldest first")
        series = series[order] if order else series
    elif kind is None:
        table.reject(np.isin(table.values, _NO_VALUE), "the number is a mark for a missing value")
        _refuse_prices(series, assets)
        _refuse_mixed_units(series, assets or ())
    require_matrix_memory("the covariance", (series.shape[1],) * 2)
    with np.errstate(all="ignore"):
        returns = series[1:] / series[:-1] - 1 if kind == "prices" else series
        if len(returns) < 2:
            raise InputError(f"a covariance needs two periods of returns, not {len(returns)}")
        LOG.info("the table is read as %d periods of returns on %d assets", *returns.shape)
        # Taking one row off first leaves a constant column with no variance at all.
        return np.atleast_2d(np.cov(returns - returns[0], rowvar=False)), assets


def _periods_across(rows: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether each column is a period, and each row an asset."""
    if not rows or not columns or are_dates(rows):
        return False
    years = all(map(_YEAR.fullmatch, columns)) and is_count(columns)
    named = len(columns) > 2 and all(map(is_word, rows)) and not _are_periods(rows)
    return are_dates(columns) or (named and (years or all(map(MONTH.fullmatch, columns))))


def _are_periods(labels: Sequence[str]) -> bool:
    """Some names of months and days differ from the English ones."""
    named = sum(bool(MONTH.fullmatch(label) or _WEEKDAY.fullmatch(label)) for label in labels)
    return 2 * named > len(labels) or all(map(_NUMBERED.fullmatch, filter(None, labels)))


def _periods_only(table: Table, kind: str | None) -> Table:
    if np.isnan(table.values[0]).all():
        LOG.warning("row %d holds no value, and is left out", table.row_numbers[0])
        table = table.without([0])
    labels = table.rows or ()
    dated = bool(labels) and are_dates(labels[:1])
    for label, number in zip(labels, table.row_numbers, strict=False):
        year = _YEAR.fullmatch(label) and not is_whole(labels[0])
        if _STATISTIC.search(heading(label)) or (
            dated and label and (year or not _NUMBERED.fullmatch(label))
        ):
            raise InputError(
                f"row {number}: {label!r:.40} is not a period; give --ignore {label!r:.40}"
            )
    if kind is None and labels and not _are_periods(labels):
        raise InputError(
            f"the rows are called {', '.join(labels[:3]):.100}, which may be assets or periods. "
            "Returns need a row for each period; if they have that, give --kind returns"
        )
    if dated and kind != "returns":
        try:
            table.distinct_rows()
        except InputError as error:
            way_out = "" if kind else "; to take the rows as they stand, give --kind returns"
            raise InputError(f"{error}. Each period needs one row of its own{way_out}") from None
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


def _refuse_mixed_units(series: Vector, assets: Sequence[str]) -> None:
    marked = np.array([_IN_PERCENT.fullmatch(name) is not None for name in assets], dtype=bool)
    if marked.any() and not marked.all():
        with np.errstate(all="ignore"):
            spreads = series.std(axis=0)
        if spreads[marked].max() / _OUT_OF_SCALE > spreads[~marked].max():
            one, other = assets[int(marked.argmax())], assets[int(marked.argmin())]
            raise InputError(
                f"{one!r:.60} is in percent and {other!r:.60} seems not to be; "
                "put them in one unit, or give --kind returns"
            )
