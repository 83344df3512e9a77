"""Budgets given beside a table: in order, by name, or in a file of their own."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.fields import read_content
from wlcp_framework.files.source import reading
from wlcp_framework.files.tables.labels import Word, key, speller
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import without_totals
from wlcp_framework.values.arrays import Vector, as_vector
from wlcp_framework.values.errors import InputError

Budgets: TypeAlias = "PathLike | Mapping[str, float] | ArrayLike"


def budgets_for(names: Sequence[str], budgets: Budgets, options: TableOptions) -> Vector:
    """A budget for each name, in the order of the names."""
    if isinstance(budgets, str | os.PathLike):
        given = values_in(budgets, "budgets", names, options)
        with reading(budgets):
            return budgets_for(names, given, options)
    if isinstance(budgets, Mapping):
        values = as_vector("budgets", [*budgets.values()])
        return _by_name(names, [*map(str, budgets)], values, options)
    return as_vector("budgets", budgets, len(names))


def values_in(path: PathLike, what: str, names: Sequence[str], options: TableOptions) -> Any:
    """The numbers in a file of one row or column, or in JSON: a dict if they have names."""
    own: TableOptions = {"decimal": options["decimal"]} if "decimal" in options else {}
    with reading(path):
        table = read_content(path, own, lenient=True)
        if not isinstance(table, Table):
            values = as_vector(what, [*table.values()] if isinstance(table, dict) else table)
            return dict(zip(table, values, strict=True)) if isinstance(table, dict) else values
        # Numbers are names where they are the very names that values are sought for.
        top, side = ({f"{v:.15g}" for v in line} for line in (table.values[0], table.values[:, 0]))
        if names and top >= set(names) and len(table.values) == 2:
            table = read_content(path, own | {"header": table.row_numbers[0]})
        elif names and side >= set(names) and table.values.shape[1] == 2:
            table = read_content(path, own | {"names": True})
        table = without_totals(table, {"keep": names})
        if (column := budget_index(table.columns)) is not None:
            table = table.taking(columns=[column])
        if min(table.values.shape) > 1:
            raise InputError(
                f"it must be one row or one column of {what}, or have a column 'budget'. "
                "If its commas are decimal commas, give --decimal comma"
            )
        values = table.complete().reshape(-1)
        table.tell(path, f"the {what}")
        given = table.distinct_rows() if table.values.shape[1] == 1 else table.columns
        return dict(zip(given, values, strict=True)) if given else values


def budget_index(
    names: Sequence[str] | None, test: Callable[[str], bool] = Word.BUDGET
) -> int | None:
    """Which row or column has a name that passes the test, if any has."""
    found = [k for k, name in enumerate(names or ()) if test(name)]
    if names and len(found) > 1:
        raise InputError(f"it has both {names[found[0]]!r} and {names[found[1]]!r}; keep one")
    return found[0] if found else None


def _by_name(
    names: Sequence[str], given: Sequence[str], values: Vector, options: TableOptions
) -> Vector:
    spell = speller(names)
    places = {spell(name): k for k, name in enumerate(names)}
    budgets = np.full(len(names), np.nan)
    for name, value in zip(given, values, strict=True):
        if key(name) in map(key, options.get("ignore", ())):
            continue
        if spell(name) not in places:
            raise InputError(
                f"there is a budget for {name!r:.60}, which is not among {', '.join(names):.200}"
            )
        if not np.isnan(budgets[places[spell(name)]]):
            raise InputError(f"there are two budgets for {name!r:.60}")
        budgets[places[spell(name)]] = value
    if np.isnan(budgets).any():
        raise InputError(f"there is no budget for {names[int(np.isnan(budgets).argmax())]!r:.60}")
    return budgets
