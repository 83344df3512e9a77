"""Read a market from a table with a row for each buyer and a column for each good."""

import re
from collections.abc import Sequence
from typing import Any, Unpack

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.labels import distinct, heading, key
from wlcp_framework.files.rows import LOG, TableOptions
from wlcp_framework.files.source import reading
from wlcp_framework.files.table import Table
from wlcp_framework.files.totals import without_totals
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.values.arrays import as_matrix
from wlcp_framework.values.errors import InputError

_SUPPLY = re.compile(
    r"(total |available )?(suppl(y|ies)|capacit(y|ies)|quantit(y|ies)|qty|stock|inventory|units|"
    r"available)( available| in \w+| kg| units)?"
)
# A column with one of these in its name could hold budgets, or could be a good.
_MONEY_WORDS = {"budget", "budgets", "income", "wealth", "endowment", "money", "funds", "cash"}


def read_market(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    budget_column: str | None = None,
    **options: Unpack[TableOptions],
) -> FisherMarket:
    """The market in a table, a matrix file or a saved market.

    A table may have the buyers' names first, a column "budget" and a row "supply". Buyers and
    goods that have no names are numbered from 1.

    Args:
        budgets: In place of the file's own: a file, a mapping from names, or numbers in order.
        budget_column: The column of budgets, if it has another name; "" if there is none.
    """
    with reading(path):
        content = unwrapped(read_content(path, options, suspicious=True))
        if isinstance(content, Table):
            fields = _from_table(content, budget_column)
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
    with reading(path):
        return FisherMarket(**fields)


def _from_table(table: Table, budget_column: str | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    column = _budget_column(table, budget_column)
    named = [] if column is None else [column]
    row = budget_index(table.rows, lambda name: _SUPPLY.fullmatch(heading(name)) is not None)
    if row is not None and table.rows and "suppl" not in key(table.rows[row]):
        LOG.warning("the row %r is read as the supplies, and not as a buyer", table.rows[row])
    supply = [] if row is None else [row]
    # Totals are sums of utilities, so they are found without the budgets and the supplies.
    bids = without_totals(table.without(supply, named))
    if column is not None:
        fields["budgets"] = (
            table.taking(columns=[column]).without(_gone(table.rows, bids.rows)).complete()
        )
    if row is not None:
        gone = _gone(table.columns, bids.columns)
        fields["supplies"] = table.taking([row]).without(columns=gone).complete()
    LOG.info(
        "the table has %s column of budgets and %s row of supplies",
        *("no" if index is None else "a" for index in (column, row)),
    )
    return fields | {
        "utilities": bids.complete(),
        "buyers": bids.distinct_rows(),
        "goods": bids.columns,
    }


def _gone(before: Sequence[str] | None, after: Sequence[str] | None) -> list[int]:
    kept = set(after or ())
    return [k for k, name in enumerate(before or ()) if name not in kept]


def _budget_column(table: Table, chosen: str | None) -> int | None:
    names = table.columns or ()
    if chosen == "":
        return None
    if chosen is not None:
        if key(chosen) not in map(key, names):
            raise InputError(f"there is no column {chosen!r} among {', '.join(names):.200}")
        return [*map(key, names)].index(key(chosen))
    if budget_index(table.rows) is not None:
        raise InputError("the budgets are in a row; the table must have a row for each buyer")
    if "supply" in map(heading, names):
        raise InputError("the supplies are in a column; the table must have a row for each buyer")
    column = budget_index(names)
    for name in names if column is None else ():
        if _MONEY_WORDS & set(heading(name).split()):
            raise InputError(
                f"the column {name!r:.60} may hold budgets, or may be a good; "
                f"give --budget-column {name!r:.60} or --budget-column none"
            )
    return column
