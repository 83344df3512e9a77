"""Read a market from a table with a row for each buyer and a column for each good."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, Unpack

import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.source import LOG, reading
from wlcp_framework.files.tables.entries import widened
from wlcp_framework.files.tables.labels import Word, distinct, heading, is_kept, key
from wlcp_framework.files.tables.rows import TableOptions, listed
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import doubt_summaries, without_totals
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.values.arrays import as_matrix
from wlcp_framework.values.errors import InputError

# Money is usually so many times every utility: the first figure if it is never below one.
_ABOVE = 2
_FAR_ABOVE = 5


def read_market(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    budget_column: str | None = None,
    supply_row: str | None = None,
    quasi_linear: bool = False,
    **options: Unpack[TableOptions],
) -> FisherMarket:
    """The market in a table, a matrix file or a saved market.

    A table may have the buyers' names first, a column "budget" and a row "supply". Buyers and
    goods that have no names are numbered from 1.

    Args:
        budgets: In place of the file's own: a file, a mapping from names, or numbers in order.
        budget_column: The column of budgets, if it has another name; "" if there is none.
        supply_row: The row of supplies, likewise.
        quasi_linear: Let the buyers keep their money, whatever the file says.
    """
    with reading(path):
        content = unwrapped(read_content(path, options, suspicious=True))
        if isinstance(content, Table):
            if "transpose" not in options and _goods_in_rows(content, budget_column, options):
                LOG.warning("each row is read as a good, and each column as a buyer")
                content = content.transposed()
            if content.values.shape[1] == 1:
                content = widened(content, options.get("blank", np.nan))
            row = _supply_row(content, supply_row, options)
            column = _budget_column(content, budget_column, row, options)
            fields = _from_table(content, row, column, path, options)
        elif budget_column is not None or supply_row is not None:
            raise InputError(
                "--budget-column and --supply-row are for tables, and this file is not one"
            )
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


def _goods_in_rows(table: Table, budget: str | None, options: TableOptions) -> bool:
    """Budgets belong to buyers and supplies to goods, and the names' heading may say which."""
    rows = [name for name in table.rows or () if not is_kept(name, options)]
    columns = [name for name in table.columns or () if not is_kept(name, options)]
    for names, turned in ((columns, False), (rows, True)):
        if any(key(name) == key(budget) if budget else Word.BUDGET(name) for name in names):
            return turned
    if any(map(Word.SUPPLY, rows)) or len(set(rows)) < len(rows):
        return False
    corner = [name for name, _ in table.labels[:1]]
    goods = any(names and all(map(Word.GOOD, names)) for names in (corner, rows))
    buyers = columns and all(Word.NAME(name.rstrip("0123456789")) for name in columns)
    if goods or buyers or any(Word.SUPPLY(name) and "suppl" in key(name) for name in columns):
        return True
    if rows and columns and not any(map(Word.NAME, corner)):
        for name in {table.row_names()[0], table.row_names()[-1]} & {
            *_money(table.transposed(), options)
        }:
            raise InputError(
                f"the row {name!r:.60} may hold budgets, with a column for each buyer; "
                f"give --budget-column {name!r:.60}, or if it is a buyer --no-transpose"
            )
    return False


def _chosen(names: Sequence[str] | None, chosen: str | None, word: Word) -> int | None:
    """The row or column that the user chose, or else the one that is called by this word."""
    if chosen is None:
        return budget_index(names, word)
    if chosen and key(chosen) not in map(key, names or ()):
        raise InputError(f"there is no {chosen!r} among {listed(names or ())}")
    return [*map(key, names or ())].index(key(chosen)) if chosen else None


def _supply_row(table: Table, chosen: str | None, options: TableOptions) -> int | None:
    """Stock is a surname too. It means supplies if it has no budget, and a buyer if it has one."""
    names = ["" if is_kept(name, options) else name for name in table.rows or ()]
    for i in (i for i, name in enumerate(names) if heading(name) == "stock" and chosen is None):
        if np.isnan(table.values[i]).any():
            continue
        if not any(map(Word.BUDGET, table.columns or ())) or not table.values[i].all():
            raise InputError(
                f"the row {names[i]!r} may hold the supplies, or may be a buyer; "
                f"give --supply-row {names[i]!r} or --keep {names[i]!r}"
            )
        names[i] = ""
    return _chosen(names, chosen, Word.SUPPLY)


def _budget_column(
    table: Table, chosen: str | None, supply: int | None, options: TableOptions
) -> int | None:
    column = _chosen(table.columns, chosen, Word.BUDGET)
    if column is None and chosen is None:
        for name in _money(table, options, supply):
            raise InputError(
                f"the column {name!r:.60} may hold budgets, or may be a good; "
                f"give --budget-column {name!r:.60} or --budget-column none"
            )
    return column


def _money(table: Table, options: TableOptions, supply: int | None = None) -> list[str]:
    """The columns that may be money: by their word, their lack of a supply, or their size."""
    names = table.columns or ()
    found = [name for name in names if Word.MONEY(name)]
    if supply is not None:
        found += compress(names, np.isnan(table.values[supply]))
    sums = [i for i, name in enumerate(table.rows or ()) if i == supply or Word.STATISTIC(name)]
    bids = np.nan_to_num(table.without(sums).values)
    if len(names) > 2 and len(bids) > 1:
        j = int(bids.sum(axis=0).argmax())
        top = np.delete(bids, j, axis=1).max()
        money = np.sort(bids[:, j])
        factor = _FAR_ABOVE if money[0] < top else _ABOVE if money[0] < money[-1] else 1
        found += [names[j]] if money[(len(money) - 1) // 2] > factor * top else []
    return [name for name in found if not (is_kept(name, options) or Word.STATISTIC(name))]


def _from_table(
    table: Table, row: int | None, column: int | None, path: PathLike, options: TableOptions
) -> dict[str, Any]:
    supply = [] if row is None else [row]
    budget = [] if column is None else [column]
    # Totals are sums of utilities, so they are found without the budgets and the supplies.
    bids = without_totals(table.without(supply, budget), options)
    fields: dict[str, Any] = {
        "utilities": bids.complete(),
        "buyers": bids.distinct_rows(),
        "goods": bids.columns,
    }
    doubt_summaries(bids.values, bids.row_names(), options)
    doubt_summaries(bids.values.T, bids.column_names(), options)
    if budget:
        buyers = _places(table.row_numbers, bids.row_numbers)
        fields["budgets"] = table.taking(buyers, budget).complete()
    if supply:
        goods = _places(table.column_names(), bids.column_names())
        fields["supplies"] = table.taking(supply, goods).complete()
    money = "none" if column is None else repr(table.column_names()[column])
    stock = "none" if row is None else repr(table.row_names()[row])
    bids.tell(path, f"buyers and goods (budgets: {money}, supplies: {stock})")
    return fields


def _places(every: Sequence[object], kept: Sequence[object]) -> list[int]:
    wanted = set(kept)
    return [k for k, item in enumerate(every) if item in wanted]
