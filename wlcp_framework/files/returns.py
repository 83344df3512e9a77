"""The returns in a table of returns or prices."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from wlcp_framework.files.assets import doubt_prices, doubt_returns, refuse_other_scales
from wlcp_framework.files.measures import one_measure
from wlcp_framework.files.tables.dates import MONTH, YEAR, are_dates, is_date, oldest_first
from wlcp_framework.files.tables.entries import widened
from wlcp_framework.files.tables.labels import Word, is_kept
from wlcp_framework.files.tables.rows import TableOptions, listed
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import doubt_summaries
from wlcp_framework.models.risk.sample import Gaps
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

ORDERS = ("oldest-first", "newest-first")
_NUMBERED = re.compile(r"(?!asset|stock|fund|bond).*\d.*", re.IGNORECASE)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)\w*", re.IGNORECASE)
# Data vendors write these where a value is missing.
_NO_VALUE = (-99.99, -999, -9999)


def returns_in(
    table: Table,
    kind: str | None,
    field: str | None,
    order: str | None,
    gaps: Gaps,
    options: TableOptions,
) -> tuple[Vector, Table]:
    """The returns, with NaN for a gap, and what they came from."""
    if "transpose" not in options and _periods_across(table):
        table = table.transposed()
    table = _periods_only(one_measure(widened(table), field, kind == "prices"), kind, options)
    series = np.where(np.isin(table.values, _NO_VALUE), np.nan, table.values)
    table = _usable_periods(attrs.evolve(table, values=series), kind, gaps)
    table.reject(np.isinf(table.values), "the number is not finite")
    series = table.values
    names = table.column_names()
    if len(series) < 2 + (kind == "prices"):
        raise InputError("a covariance needs at least two periods of returns")
    if not (table.rows and are_dates(table.rows)):
        doubt_summaries(series, table.row_names(), options)
    with np.errstate(all="ignore"):
        if kind == "prices":
            table.reject(
                series <= 0, "a price must be positive or empty; if it is none, give --ignore"
            )
            series = series[_in_time(table, order)]
            if field is None:
                doubt_prices(series[~np.isnan(series).any(axis=1)], names, options)
            series = series[1:] / series[:-1] - 1
        elif kind is None:
            refuse_other_scales(series, names)
        doubt_returns(series, names, options)
    return series, table


def _in_time(table: Table, order: str | None) -> list[int]:
    rows = list(range(len(table.values)))
    if order or not table.rows:
        return rows[::-1] if order == "newest-first" else rows
    if (found := oldest_first(table.rows)) is None:
        raise InputError(
            f"the order in time of the rows {listed(table.rows[:4])}, ... is unclear; "
            "give --order oldest-first or --order newest-first, or --transpose if they are assets"
        )
    return found


def _periods_across(table: Table) -> bool:
    """Whether the header holds dates, years or months, and the rows' names do not."""
    if not table.rows or not table.columns or are_dates(table.rows):
        return False
    named = all(re.fullmatch(YEAR, name) or MONTH.fullmatch(name) for name in table.columns)
    return are_dates(table.columns) or (named and not _are_periods(table.rows))


def _are_periods(labels: Sequence[str]) -> bool:
    named = all(MONTH.fullmatch(label) or _WEEKDAY.fullmatch(label) for label in labels)
    return named or all(map(_NUMBERED.fullmatch, labels))


def _periods_only(table: Table, kind: str | None, options: TableOptions) -> Table:
    names = enumerate(table.rows or ())
    statistics = [(i, name) for i, name in names if Word.STATISTIC(name) or name.endswith("%")]
    table = table.leaving([i for i, name in statistics if not is_kept(name, options)], "no period")
    labels = table.rows or ()
    dated = 2 * sum(map(is_date, labels)) > len(labels)
    test = is_date if dated else _NUMBERED.fullmatch
    periods = 2 * sum(map(bool, map(test, labels))) > len(labels)
    for label, name, number in zip(labels, table.row_names(), table.row_numbers, strict=False):
        if not label or (periods and not test(label) and not is_kept(name, options)):
            raise InputError(
                f"row {number}: {label!r:.40} is not a period; "
                f"mend it, or give --ignore {name!r:.40}"
            )
    if kind is None and labels and not periods and not _are_periods(labels):
        raise InputError(
            f"the rows are called {listed(labels)}, which may be assets or periods. "
            "If they are periods, give --kind returns; if they are assets, also --transpose"
        )
    if len(table.labels) > 1 or kind == "prices":
        table.distinct_rows("; each period needs one row of its own")
    elif dated and kind is None:
        table.distinct_rows("; to take the rows as they stand, give --kind returns")
    return table


def _usable_periods(table: Table, kind: str | None, rule: Gaps) -> Table:
    """Filling a gap with any number would change the asset's risk, so the period is left out."""
    gaps = np.isnan(table.values)
    closed = gaps.all(axis=1)
    broken = gaps.any(axis=1)
    assets = table.column_names()
    if rule == "pairwise":
        for j in np.flatnonzero(gaps.all(axis=0)):
            raise InputError(f"{assets[j]!r:.60} has no values; give --ignore")
        return table.leaving(np.flatnonzero(closed).tolist(), "no asset has a value")
    counts = gaps[~closed].sum(axis=0)
    causes = [f"{assets[j]} lacks {counts[j]}" for j in np.argsort(-counts) if counts[j]]
    cause = listed(causes + [f"every asset lacks {closed.sum()}"] * int(closed.any()))
    if causes and (~broken).sum() < 2 + (kind == "prices"):
        raise InputError(
            f"only {(~broken).sum()} of {len(gaps)} periods have a value for every asset "
            f"({cause}); leave an asset out with --ignore, or give --gaps pairwise"
        )
    why = f"{broken.sum()} of {len(gaps)} periods, not complete: {cause}"
    return table.leaving(np.flatnonzero(broken).tolist(), why)
