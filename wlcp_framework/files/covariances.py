"""Recognise a table of covariances, and put its rows in the order of its columns."""

from collections.abc import Sequence

import attrs
import numpy as np

from wlcp_framework.files.tables.dates import are_dates
from wlcp_framework.files.tables.labels import CROSS, is_count, key, speller
from wlcp_framework.files.tables.rows import unmerged
from wlcp_framework.files.tables.table import Table
from wlcp_framework.values.arrays import Mask, Vector
from wlcp_framework.values.errors import InputError

# Returns are never this near to symmetric by chance. The model then applies its own, finer test.
_NEARLY = 1e-3


def holds_covariance(table: Table) -> bool:
    """Whether a table holds covariances rather than returns. A doubt is an error."""
    table = _with_matching_rows(table)
    rows, columns = table.values.shape
    dated = any(names and are_dates(names) for names in (table.rows, table.columns))
    if dated and table.rows != table.columns:
        return False
    shared = set(map(key, table.rows or ())) & set(map(key, table.columns or ()))
    # Periods and assets may both be counted 0, 1, 2.
    if any(not name.isdigit() for name in shared) or (rows == columns == len(shared) > 0):
        return True
    size = min(rows, columns)
    wrong = _asymmetric(table.values[:size, :size])
    if rows == columns:
        i, j = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
        table.reject(
            wrong,
            f"this differs from {table.place(j, i)}, so the square table is no covariance matrix. "
            "If it holds returns, give --kind returns",
        )
        return True
    block = table.values[:size, :size]
    if size > 2 and not wrong.any() and (block.diagonal() > 0).all() and np.ptp(block) > 0:
        raise InputError(
            f"the table is symmetric like a covariance matrix, but has {rows} rows and {columns} "
            "columns; if it holds returns, give --kind returns"
        )
    return False


def _with_matching_rows(table: Table) -> Table:
    """Of several columns of names, as pandas writes them, use those that the header has too."""
    levels = [unmerged(cells) for _, cells in table.labels]
    varied = [level for level in levels if len(set(level)) > 1]
    crossed = [CROSS.join(parts) for parts in zip(*varied, strict=True)]
    for names in (*levels, crossed) if table.columns and len(levels) > 1 else ():
        if sorted(names) == sorted(table.columns or ()):
            return attrs.evolve(table, rows=tuple(names))
    return table


def _asymmetric(values: Vector) -> Mask:
    with np.errstate(all="ignore"):
        scales = np.sqrt(np.abs(values.diagonal()))
        wrong: Mask = np.abs(values - values.T) > _NEARLY * np.outer(scales, scales)
    return wrong


def covariance_in(table: Table, declared: bool) -> tuple[Vector, Sequence[str] | None]:
    """The matrix and the assets' names. One triangle may be empty."""
    table = _with_matching_rows(table)
    names = table.distinct_rows()
    order = _order(names, table.columns) if names and table.columns else None
    rows, columns = table.values.shape
    if rows != columns:
        raise InputError(f"a covariance is square, but this has {rows} rows and {columns} columns")
    if order is not None:
        table = table.taking(order)
    empty = np.isnan(table.values)
    above = np.triu(np.ones_like(empty), 1)
    halved = any(np.array_equal(empty, half) for half in (above, above.T))
    values = np.where(empty, table.values.T, table.values) if halved else table.complete()
    if rows > 1 and not declared and np.allclose(values.diagonal(), 1):
        raise InputError(
            "every variance is 1, so these may be correlations, whose weights ignore volatility; "
            "give the covariance, or to take them as they are --kind covariance"
        )
    return values, table.columns or names


def _order(rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    spell = speller(rows)
    places = {spell(name): i for i, name in enumerate(rows)}
    if is_count(rows) and set(rows) != set(columns) and len(rows) == len(columns):
        return list(range(len(rows)))
    for name in columns:
        if spell(name) not in places:
            raise InputError(f"the covariance has a column {name!r:.60} but no row of that name")
    for spelt in places.keys() - set(map(spell, columns)):
        raise InputError(f"the covariance has a row {rows[places[spelt]]!r:.60} but no such column")
    return [places[spell(name)] for name in columns]
