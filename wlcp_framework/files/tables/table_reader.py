"""The one table reader: from a file's rows to a block of numbers with names."""

import re
from collections.abc import Sequence

import numpy as np

from wlcp_framework.files.source import LOG, decode, is_workbook
from wlcp_framework.files.spreadsheet import FORMULA
from wlcp_framework.files.tables.cells import cell_values
from wlcp_framework.files.tables.delimited import delimited_rows
from wlcp_framework.files.tables.headings import column_names
from wlcp_framework.files.tables.label_columns import (
    label_columns,
    row_names,
)
from wlcp_framework.files.tables.labels import Word, could_be_labels, is_heading, key
from wlcp_framework.files.tables.layout import split_layout
from wlcp_framework.files.tables.numerals import is_word
from wlcp_framework.files.tables.rows import Row, TableOptions, place
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.workbook import workbook_rows
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.memory import require_matrix_memory


def parse_table(
    content: bytes, options: TableOptions, suspicious: bool, timed: bool = False
) -> Table:
    """A table in which an empty or missing cell is NaN.

    `suspicious` refuses a first row or column of numbers that look like names. It is needless
    where the table's shape is checked against something else. `timed` rows may be periods.
    """
    _check(options)
    if is_workbook(content):
        rows = workbook_rows(content, options.get("sheet"))
        delimiter = ""
    elif "sheet" in options:
        raise InputError("--sheet is for workbooks, and this file is not one")
    else:
        rows, delimiter = delimited_rows(decode(content), options, suspicious)
    timed = timed and options.get("names") is not False
    head, body = split_layout(rows, options, suspicious, timed)
    headings, body = _kept(head, body, options.get("ignore", ()))
    labels = label_columns(body, headings, options, timed)
    if suspicious and "names" not in options and min(headings) not in labels:
        _refuse_doubtful_names(body, headings)
    if not (indices := [j for j in headings if j not in labels]):
        raise InputError("it has no column of numbers")
    sides = row_names(labels, headings, len(indices), timed) if labels else None
    names = column_names(head, body, indices, timed and bool(labels)) if head else None
    columns = dict(zip(indices, names or [""] * len(indices), strict=True))
    values = cell_values(body, columns, delimiter, options, bool(head))
    gaps = ((body[i], indices[k]) for i, k in np.argwhere(np.isnan(values)).tolist())
    table = Table(
        values,
        _names(sides),
        _names(names),
        tuple(row.number for row in body),
        tuple(indices),
        delimiter,
        {(row.number, j): row.cell(j) for row, j in gaps if row.cell(j)},
        [(headings[j] or "", cells) for j, cells in labels.items()],
    )
    return table.transposed() if options.get("transpose") else table


def _check(options: TableOptions) -> None:
    for name in options.keys() - TableOptions.__annotations__.keys():
        raise InputTypeError(f"there is no table option {name!r}")
    if options.get("decimal", ".") not in (".", ","):
        raise InputError(f"decimal must be '.' or ',', but it is {options['decimal']!r}")
    for name in ("ignore", "keep"):
        if isinstance(options.get(name), str):
            raise InputTypeError(f"{name} must be a list of names, not one text")


def _kept(
    head: Sequence[Row], body: list[Row], ignore: Sequence[str]
) -> tuple[dict[int, str | None], list[Row]]:
    """The headings of the columns in use, by index, and the rows that are not ignored."""
    above = {}
    rows = [*head[-1:], *body]
    width = max(len(row.cells) for row in rows)
    require_matrix_memory("the table", (len(body), width))
    for j in range(width):
        if any(row.cell(j) for row in rows):
            above[j] = [row.cell(j) for row in head[::-1] if row.cell(j)]
    first = next(iter(above))
    for j in sorted({*range(first, max(above))} - above.keys()) if not head else ():
        LOG.warning("column %d is empty, and is left out", j + 1)
    sides = [j for j in above if j == first or is_word(body[0].cell(j))]
    for name in dict.fromkeys(map(key, ignore)):
        rest = [row for row in body if name not in (key(row.cell(j)) for j in sides)]
        others = {j: t for j, t in above.items() if name not in (f"column {j + 1}", *map(key, t))}
        if len(rest) == len(body) and len(others) == len(above):  # AAA stands for AAA.Close too.
            others = {
                j: t for j, t in above.items() if name not in re.split("[._]", key(".".join(t)))
            }
        if len(rest) == len(body) and len(others) == len(above) and not re.match(r"row \d", name):
            raise InputError(f"--ignore names {name!r}, but no row or column is called that")
        body = rest
        above = others
    if not above or not body:
        raise InputError("--ignore leaves nothing of the table")
    best = {j: [*filter(is_heading, texts), *texts, ""][0] for j, texts in above.items()}
    return {j: text if head else None for j, text in best.items()}, body


def _refuse_doubtful_names(body: Sequence[Row], headings: dict[int, str | None]) -> None:
    first = min(headings)
    cells = [row.cell(first) for row in body]
    others = (cell for row in body for cell in row.cells[first + 1 :])
    budgets = [k for k, title in enumerate(headings.values()) if Word.BUDGET(title or "")]
    # Goods do not usually stand on both sides of the budgets.
    apart = budgets == [1] and len(headings) > 2 and all(map(str.isdecimal, cells))
    if len(headings) > 1 and budgets != [0] and (apart or could_be_labels(cells, others)):
        raise InputError(
            f"{place(body[0].number, first)}: this column ({', '.join(cells[:3])}, ...) may hold "
            "data, or numbers that stand for names or dates; give --names or --no-names"
        )


def _names(cells: Sequence[str] | None) -> tuple[str, ...] | None:
    """Names without the apostrophe that keeps a spreadsheet from running them."""
    return tuple(c[c[:1] == "'" and bool(FORMULA.match(c, 1)) :] for c in cells or ()) or None
