"""Read a market from a table with a row for each buyer and a column for each good."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.source import reading
from wlcp_framework.files.tables.entries import widened
from wlcp_framework.files.tables.labels import Word, distinct, key
from wlcp_framework.files.tables.rows import LOG, TableOptions, listed
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import without_last_summary, without_totals
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.values.arrays import Vector, as_matrix
from wlcp_framework.values.errors import InputError

# A first or last column may hold money if it is this many times every other number: the first
# figure where none of its cells is small, the second where some are.
_ABOVE = 2
_FAR_ABOVE = 5


def read_market(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    budget_column: str | None = None,
    quasi_linear: bool = False,
    **options: Unpack[TableOptions],
) -> FisherMarket:
    """The market in a table, a matrix file or a saved market.

    A table may have the buyers' names first, a column "budget" and a row "supply". Buyers and
    goods that have no names are numbered from 1.

    Args:
        budgets: In place of the file's own: a file, a mapping from names, or numbers in order.
        budget_column: The column of budgets, if it has another name; "" if there is none.
        quasi_linear: Let the buyers keep their money, whatever the file says.
    """
    with reading(path):
        content = unwrapped(read_content(path, options, suspicious=True))
        if isinstance(content, Table):
            if "transpose" not in options and _goods_in_rows(content, budget_column):
                LOG.warning("each row is read as a good, and each column as a buyer")
                content = content.transposed()
            if content.values.shape[1] == 1:
                content = widened(content, options.get("blank", np.nan))
            fields = _from_table(content, budget_column, budgets is None, path)
        elif budget_column is not None:
            raise InputError("--budget-column is for tables, and this file is not one")
        elif isinstance(content, dict):
            fields = model_fields(content, FisherMarket)
        else:
            fields = {"utilities": as_matrix("utilities", array_in("utilities", content))}
    for names, count in zip(("buyers", "goods"), fields["utilities"].shape, strict=True):
        fields[names] = distinct(fields.get(names), count)
    if budgets is not None:
        fields["budgets"] = budgets_for(fields["buyers"], budgets, options)
    fields["quasi_linear"] = quasi_linear or fields.get("quasi_linear", False)
    with reading(path):
        return FisherMarket(**fields)


def _goods_in_rows(table: Table, budget: str | None) -> bool:
    """Budgets belong to buyers and supplies to goods, and the names' heading may say which."""
    rows = table.rows or ()
    columns = table.columns or ()
    for names, turned in ((columns, False), (rows, True)):
        if any(key(name) == key(budget) if budget else Word.BUDGET(name) for name in names):
            return turned
    if any(map(Word.SUPPLY, rows)) or len(set(rows)) < len(rows):
        return False
    corner = [name for name, _ in table.labels[:1]]
    goods = any(names and all(map(Word.GOOD, names)) for names in (corner, rows))
    buyers = columns and all(Word.NAME(name.rstrip("0123456789")) for name in columns)
    money = not any(map(Word.NAME, corner)) and any(map(Word.MONEY, rows[:1] + rows[-1:]))
    return bool(goods or buyers or money) or any(
        Word.SUPPLY(name) and "suppl" in key(name) for name in columns
    )


def _from_table(table: Table, chosen: str | None, needed: bool, path: PathLike) -> dict[str, Any]:
    row = budget_index(table.rows, Word.SUPPLY)
    if row is not None and table.rows and "suppl" not in key(table.rows[row]):
        LOG.warning("the row %r is read as the supplies, and not as a buyer", table.rows[row])
    column = _budget_column(table, chosen, row, needed)
    supply, budget = ([] if k is None else [k] for k in (row, column))
    # Totals are sums of utilities, so they are found without the budgets and the supplies.
    bids = without_last_summary(without_totals(table.without(supply, budget)))
    if needed and not budget and chosen is None:
        _note_outlier(bids.values.T, bids.columns, "a good", "budgets, give --budget-column")
        _note_outlier(
            bids.values, bids.rows, "a buyer", "budgets, give --transpose and --budget-column"
        )
    fields: dict[str, Any] = {
        "utilities": bids.complete(),
        "buyers": bids.distinct_rows(),
        "goods": bids.columns,
    }
    if budget:
        buyers = _places(table.row_numbers, bids.row_numbers)
        fields["budgets"] = table.taking(buyers, budget).complete()
    if supply:
        goods = _places(table.columns, bids.columns) if table.columns else None
        fields["supplies"] = table.taking(supply, goods).complete()
    money = repr(table.columns[column]) if table.columns and column is not None else "none"
    stock = repr(table.rows[row]) if table.rows and row is not None else "none"
    bids.tell(path, f"buyers and goods (budgets: {money}, supplies: {stock})")
    return fields


def _note_outlier(lines: Vector, names: Sequence[str] | None, role: str, advice: str) -> None:
    """Money under an unknown word shows only by its scale, which proves nothing."""
    if names and len(names) > 2 and lines.size:
        k = int(np.argmax(lines.min(axis=1)))
        if lines[k].min() > _ABOVE * np.delete(lines, k, axis=0).max():
            LOG.warning(
                "%r is far above the rest, but is read as %s; if it holds %s",
                names[k],
                role,
                advice,
            )


def _places(every: Sequence[object], kept: Sequence[object] | None) -> list[int]:
    wanted = set(kept or ())
    return [k for k, item in enumerate(every) if item in wanted]


def _budget_column(
    table: Table, chosen: str | None, supply: int | None, needed: bool
) -> int | None:
    names = table.columns or ()
    if chosen and key(chosen) not in map(key, names):
        raise InputError(f"there is no column {chosen!r} among {listed(names)}")
    if chosen is not None:
        return [*map(key, names)].index(key(chosen)) if chosen else None
    if (column := budget_index(names)) is not None:
        return column
    doubtful = [j for j, name in enumerate(names) if Word.MONEY(name)]
    if needed and len(names) > 2:
        # Money has no supply, and is not on the scale of the utilities.
        gaps = np.flatnonzero(np.isnan(table.values[supply])) if supply is not None else ()
        doubtful += [*gaps] if len(gaps) == 1 else []
        bids = [k for k, name in enumerate(table.rows or ()) if k == supply or Word.STATISTIC(name)]
        values = np.nan_to_num(table.without(bids).values)
        for j in (0, len(names) - 1) if values.size else ():
            top = np.delete(values, j, axis=1).max()
            least = values[:, j].min()
            usual = np.sort(values[:, j])[(len(values) - 1) // 2]
            equal = len(values) > 2 and least == values[:, j].max() > top
            large = (least >= top and (equal or usual / _ABOVE > top)) or usual / _FAR_ABOVE > top
            doubtful += [j] if large and not Word.STATISTIC(names[j]) else []
    for j in doubtful:
        raise InputError(
            f"the column {names[j]!r:.60} may hold budgets, or may be a good; "
            f"give --budget-column {names[j]!r:.60} or --budget-column none"
        )
    return None
