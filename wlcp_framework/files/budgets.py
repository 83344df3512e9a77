"""Budgets given beside a table: in order, by name, or in a file of their own."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.formats.json_text import read_json
from wlcp_framework.files.source import decode, read_file, reading
from wlcp_framework.files.tables.labels import Word, is_count, key, speller
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table_reader import parse_table
from wlcp_framework.files.tables.totals import without_totals
from wlcp_framework.values.arrays import Vector, as_vector
from wlcp_framework.values.errors import InputError

Budgets: TypeAlias = "PathLike | Mapping[str, float] | ArrayLike"


def budgets_for(names: Sequence[str], budgets: Budgets, options: TableOptions) -> Vector:
    """A budget for each name, in the order of the names."""
    if isinstance(budgets, str | os.PathLike):
        with reading(budgets):
            if Path(budgets).suffix.lower() != ".json":
                return _from_file(names, budgets, options)
            listed = read_json(decode(read_file(budgets)[0]))
            if not isinstance(listed, dict | list):
                raise InputError("it must hold a list of budgets, or an object of them by name")
            return budgets_for(names, listed, options)
    if isinstance(budgets, Mapping):
        values = as_vector("budgets", [*budgets.values()])
        return _by_name(names, [*map(str, budgets)], values, options)
    return as_vector("budgets", budgets, len(names))


def values_in(path: PathLike) -> Any:
    """The numbers in a file of one row or column, or in JSON: a dict if they have names."""
    with reading(path):
        content, suffix = read_file(path)
        if suffix == ".json":
            listed = read_json(decode(content))
            values = as_vector("it", [*listed.values()] if isinstance(listed, dict) else listed)
            return dict(zip(listed, values, strict=True)) if isinstance(listed, dict) else values
        table = parse_table(content, suffix, {}, suspicious=False)
        if min(table.values.shape) > 1:
            raise InputError("it must be one row or one column of numbers, with or without names")
        values = table.complete().reshape(-1)
        table.tell(path, "limits")
        names = table.distinct_rows() if table.values.shape[1] == 1 else table.columns
        return dict(zip(names, values, strict=True)) if names else values


def budget_index(
    names: Sequence[str] | None, test: Callable[[str], bool] = Word.BUDGET
) -> int | None:
    """Which row or column has a name that passes the test, if any has."""
    found = [k for k, name in enumerate(names or ()) if test(name)]
    if names and len(found) > 1:
        raise InputError(f"it has both {names[found[0]]!r} and {names[found[1]]!r}; keep one")
    return found[0] if found else None


def _from_file(names: Sequence[str], path: PathLike, options: TableOptions) -> Vector:
    content, suffix = read_file(path)
    own: TableOptions = {"decimal": options["decimal"]} if "decimal" in options else {}
    table = parse_table(content, suffix, own, suspicious=False)
    first_row = {f"{value:.15g}" for value in table.values[0]}
    if table.columns is None and len(table.values) == 2 and first_row == set(names):
        table = parse_table(
            content, suffix, own | {"header": table.row_numbers[0]}, suspicious=False
        )
    elif table.rows is None and table.values.shape[0] > 1 and table.values.shape[1] == 2:
        table = parse_table(content, suffix, own | {"names": True}, suspicious=False)
        codes = table.rows or ()
        if table.delimiter == "," and not (table.columns or is_count(codes) or {*codes} & {*names}):
            # What stands before each comma names nothing, so the commas are decimal marks.
            table = parse_table(content, suffix, own | {"delimiter": ";"}, suspicious=False)
    table = without_totals(table, keep=names)
    if (column := budget_index(table.columns)) is not None:
        table = table.taking(columns=[column])
    if min(table.values.shape) > 1:
        raise InputError("it must be one row or one column of budgets, or have a column 'budget'")
    values = table.complete().reshape(-1)
    table.tell(path, "the budgets")
    given = table.distinct_rows() if table.values.shape[1] == 1 else table.columns
    if given:
        return _by_name(names, given, values, options)
    return as_vector("budgets", values, len(names))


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
