"""The sample covariance of a table of returns or prices."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from wlcp_framework.files.measures import one_measure, refuse_other_measures
from wlcp_framework.files.tables.dates import MONTH, are_dates, is_clock, is_date, oldest_first
from wlcp_framework.files.tables.entries import widened
from wlcp_framework.files.tables.labels import Word, distinct, is_count
from wlcp_framework.files.tables.numerals import is_word
from wlcp_framework.files.tables.rows import LOG, listed
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import mean_columns, without_last_summary
from wlcp_framework.models.names import Names
from wlcp_framework.models.risk.sample import Gaps, Shrinkage, sample_covariance
from wlcp_framework.values.arrays import Mask, Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

_NUMBERED = re.compile(r"(?!asset|stock|fund|bond).*\d.*", re.IGNORECASE)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)\w*", re.IGNORECASE)
_IN_PERCENT = re.compile(r".*([(\[](in )?%[)\]]| %)")
# These are written where a value is missing.
_NO_VALUE = (-99.99, -999, -9999)
# A return that is usually above 50% is a price, and so are this many periods with never a loss.
_PRICE_LEVEL = 0.5
_LONG_RUN = 20
# Among returns, even in percent, a column this many times their spread is something else.
_OUT_OF_SCALE = 20


def covariance_of_series(
    table: Table, kind: str | None, field: str | None, gaps: Gaps, shrinkage: Shrinkage
) -> tuple[Vector, Table]:
    """The covariance of the returns, and what it came from. With no `kind`, prices are refused."""
    table = one_measure(widened(table), field, kind == "prices")
    if not (table.rows and table.rows[-1] and _are_periods(table.rows)):
        table = without_last_summary(table)
    table = _usable_periods(_periods_only(table, kind), kind, gaps)
    missing = _missing(table)
    series = attrs.evolve(table, values=np.where(missing, 0.0, table.values)).complete()
    series, assets = np.where(missing, np.nan, series), distinct(table.columns, series.shape[1])
    require_matrix_memory("the covariance", (len(assets),) * 2)
    with np.errstate(all="ignore"):
        for k in mean_columns(series):
            LOG.warning("%r is the mean of the others; if it is no asset, give --ignore", assets[k])
        if kind == "prices":
            table.reject(series <= 0, "a price must be positive, or empty where there is none")
            if (order := oldest_first(table.rows or ())) is None:
                LOG.warning("the order of the dates is unclear; the first row is taken as oldest")
            series = series[order] if order else series
            if field is None:
                refuse_other_measures(series[~np.isnan(series).any(axis=1)], assets)
            series = series[1:] / series[:-1] - 1
        elif kind is None:
            _refuse_prices(series, assets)
            _refuse_mixed_units(series, assets)
        if len(series) < 2:
            raise InputError(f"a covariance needs two periods of returns, not {len(series)}")
        for j in np.flatnonzero(~(series < 0).any(axis=0) & (len(series) >= _LONG_RUN)):
            LOG.warning("%r never loses; if it is no risky asset, give --ignore", assets[j])
        names = Names("asset", len(assets), assets)
        return sample_covariance(series, names, gaps, shrinkage), table


def periods_across(table: Table) -> bool:
    """Whether each column is a period, and each row an asset."""
    rows, columns = table.rows, table.columns
    if not rows or not columns or are_dates(rows):
        return False
    timed = is_clock(columns, True) or (is_count(columns) and len(columns[0]) == len("2024"))
    named = len(columns) > 2 and all(map(is_word, rows)) and not _are_periods(rows)
    return are_dates(columns) or (named and (timed or all(map(MONTH.fullmatch, columns))))


def _are_periods(labels: Sequence[str]) -> bool:
    """Some names of months and days differ from the English ones."""
    named = sum(bool(MONTH.fullmatch(label) or _WEEKDAY.fullmatch(label)) for label in labels)
    return 2 * named > len(labels) or all(map(_NUMBERED.fullmatch, filter(None, labels)))


def _periods_only(table: Table, kind: str | None) -> Table:
    table = table.leaving(
        [i for i, k in enumerate(table.rows or ()) if Word.STATISTIC(k)], "no period"
    )
    labels = table.rows or ()
    dated = 2 * sum(map(is_date, labels)) > len(labels)
    for label, number in zip(labels, table.row_numbers, strict=False):
        if dated and label and not is_date(label):
            raise InputError(
                f"row {number}: {label!r:.40} is not a period; give --ignore {label!r:.40}"
            )
    if kind is None and labels and not _are_periods(labels):
        raise InputError(
            f"the rows are called {listed(labels)}, which may be assets or periods. "
            "If they are periods, give --kind returns; if they are assets, also --transpose"
        )
    if len(table.labels) > 1 or (dated and kind != "returns"):
        try:
            table.distinct_rows()
        except InputError as error:
            way_out = (
                ""
                if kind or len(table.labels) > 1
                else "; to take the rows as they stand, give --kind returns"
            )
            raise InputError(f"{error}. Each period needs one row of its own{way_out}") from None
    return table


def _missing(table: Table) -> Mask:
    return np.isnan(table.values) | np.isin(table.values, _NO_VALUE)


def _usable_periods(table: Table, kind: str | None, rule: Gaps) -> Table:
    """Filling a gap with any number would change the asset's risk, so the period is left out."""
    gaps = _missing(table)
    closed = gaps.all(axis=1)
    broken = gaps.any(axis=1)
    if rule == "pairwise":
        for j in np.flatnonzero(gaps.all(axis=0))[:1].tolist():
            raise InputError(
                f"{distinct(table.columns, gaps.shape[1])[j]!r:.60} has no values; give --ignore"
            )
        return table.leaving(np.flatnonzero(closed).tolist(), "no asset has a value")
    counts = gaps[~closed].sum(axis=0)
    assets = distinct(table.columns, gaps.shape[1])
    causes = [f"{assets[j]} lacks {counts[j]}" for j in np.argsort(-counts) if counts[j]]
    cause = listed(causes + [f"every asset lacks {closed.sum()}"] * int(closed.any()))
    if causes and (~broken).sum() < 2 + (kind == "prices"):
        raise InputError(
            f"only {(~broken).sum()} of {len(gaps)} periods have a value for every asset "
            f"({cause}); leave an asset out with --ignore, or give --gaps pairwise"
        )
    why = f"{broken.sum()} of {len(gaps)} periods, not complete: {cause}"
    return table.leaving(np.flatnonzero(broken).tolist(), why)


def _refuse_prices(series: Vector, assets: Sequence[str]) -> None:
    positive = ~(series <= 0).any(axis=0)
    level = np.nanmedian(series, axis=0)
    high = positive & (level > _PRICE_LEVEL)
    if positive.all() and (high.any() or len(series) >= _LONG_RUN):
        raise InputError(
            "every number is positive, so these look like prices and not returns; "
            "give --kind prices or --kind returns"
        )
    spread = np.nanstd(series[:, ~positive], axis=0).max(initial=0.0)
    for j in np.flatnonzero(high & (level > _OUT_OF_SCALE * spread)).tolist():
        raise InputError(
            f"the column {assets[j]!r} looks like prices or dates, not returns; leave it out with "
            "--ignore, give --names if it is the first, or give --kind returns"
        )


def _refuse_mixed_units(series: Vector, assets: Sequence[str]) -> None:
    marked = np.array([_IN_PERCENT.fullmatch(name) is not None for name in assets], dtype=bool)
    spreads = np.nanstd(series, axis=0)
    if spreads[marked].max(initial=0) / _OUT_OF_SCALE > spreads[~marked].max(initial=0) > 0:
        one = assets[int(marked.argmax())]
        other = assets[int(marked.argmin())]
        raise InputError(
            f"{one!r:.60} is in percent and {other!r:.60} "
            "seems not to be; put them in one unit, or give --kind returns"
        )
