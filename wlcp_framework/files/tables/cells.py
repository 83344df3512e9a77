"""Turn a table's cells into numbers, or say which cell is wrong and why."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from wlcp_framework.files.tables.numerals import decimal_mark, is_missing, is_number, parse
from wlcp_framework.files.tables.rows import Row, TableOptions, place
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

# On these characters alone, `float` agrees with `parse` and is ten times as fast.
_PLAIN = {mark: re.compile(rf"[0-9{mark}eE+\0-]*") for mark in ".,"}
_BLANKS = ("", "-", "–", "—")


def cell_values(
    body: Sequence[Row],
    columns: dict[int, str],
    delimiter: str,
    options: TableOptions,
    headed: bool,
) -> Vector:
    """The numbers in the columns with these indices and names. A missing one is NaN."""

    def every() -> Iterator[tuple[Row, int]]:
        return ((row, j) for row in body for j in columns)

    def locate(cell: str) -> str:
        return next(place(row.number, j, columns[j]) for row, j in every() if row.cell(j) == cell)

    cells = (row.cell(j) for row, j in every())
    mark = options.get("decimal") or decimal_mark(cells, delimiter, locate)
    values = np.empty((len(body), len(columns)))
    percent = np.zeros(values.shape, dtype=bool)
    for i, row in enumerate(body):
        padded = row.cells + [""] * (max(columns) + 1 - len(row.cells))
        texts = [padded[j] for j in columns]
        if _PLAIN[mark].fullmatch(joined := "\0".join(texts)):
            with suppress(ValueError):
                values[i] = list(map(float, joined.replace(",", ".").split("\0")))
                continue
        for k, (j, text) in enumerate(zip(columns, texts, strict=True)):
            value = parse(text, mark) if text not in _BLANKS else options.get("blank", np.nan)
            value = np.nan if value is None and is_missing(text) else value
            if value is None:
                cause = _cause(row, text, mark, k == 0, not headed and i == 0)
                raise InputError(
                    f"{place(row.number, j, columns[j])}: {text!r:.40} is not a number{cause}"
                )
            values[i, k] = value
            percent[i, k] = "%" in text
    for i, k in np.argwhere(percent.any(axis=0) & ~percent & (abs(values) > 0)):
        j = list(columns)[k]
        raise InputError(
            f"{place(body[i].number, j, columns[j])}: {body[i].cell(j)!r} has no percent sign, "
            "but other cells of its column do"
        )
    return values


def _cause(row: Row, text: str, mark: str, first_column: bool, first_row: bool) -> str:
    if is_number(text):
        return f" where the decimal mark is a {'point' if mark == '.' else 'comma'}"
    if first_row or not any(map(is_number, row.cells)):
        return (
            f". If this row names the columns, give --header {row.number}; "
            f"to leave it out, --ignore 'row {row.number}'"
        )
    if first_column and row.cells[0] == text:
        return ". If this column holds names, give --names"
    return ". To leave out a whole row or column, give --ignore and its name"
