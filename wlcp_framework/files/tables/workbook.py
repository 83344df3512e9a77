"""The rows of an xlsx sheet."""

import datetime
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from wlcp_framework.files.source import BYTES_PER_CHARACTER, decoding, open_archive
from wlcp_framework.files.spreadsheet import SHEET_ROWS
from wlcp_framework.files.tables.numerals import is_number
from wlcp_framework.files.tables.rows import Exact, Row, place, trimmed
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require
from wlcp_framework.values.memory import require_memory

# A program that computes no formulas sets this, and may save 0 as the value of each.
_RECALCULATE = b'fullCalcOnLoad="1"'
_NO_VALUE = re.compile(rb"(</f>|<f [^<>]*/>)\s*</c>")
# A cell's XML is several times as long as its text in a CSV file.
_BYTES_PER_XML_CHARACTER = BYTES_PER_CHARACTER // 4
_BYTES_PER_CELL = 32
# A sheet of notes may hold a year or a version, but a table starts within this many rows.
_LEAST_NUMBERS = 2
_ROWS_SEARCHED = 200


def workbook_rows(content: bytes, title: str | None) -> list[Row]:
    """The rows of the sheet with this title, or else of the only sheet that holds numbers."""
    openpyxl = require("openpyxl", "xlsx", "reading xlsx")
    with decoding("an xlsx workbook"):
        with open_archive(content, _BYTES_PER_XML_CHARACTER) as archive:
            stale = _RECALCULATE in archive.read("xl/workbook.xml")
            parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            valueless = any(_NO_VALUE.search(archive.read(name)) for name in parts)
        sheet = _choose(openpyxl.load_workbook(io.BytesIO(content), read_only=True), title)
        rows = list(_rows(sheet))
        if not any(cell.startswith("=") for row in rows for cell in row.cells):
            return rows
        saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return _with_values(rows, saved[sheet.title], stale, valueless)


def _choose(book: Any, title: str | None) -> Any:
    sheets = book.worksheets
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if title is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == title.strip().casefold():
                return sheet
        raise InputError(f"there is no sheet {title!r}; the sheets are {titles}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = list(filter(_holds_numbers, visible)) if len(visible) > 1 else visible
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers; choose one of {titles} with --sheet")
    return (tables or visible)[0]


def _holds_numbers(sheet: Any) -> bool:
    cells = (cell for row in islice(_rows(sheet), _ROWS_SEARCHED) for cell in row.cells)
    numbers = (cell for cell in cells if cell.startswith("=") or is_number(cell))
    return len(list(islice(numbers, _LEAST_NUMBERS))) == _LEAST_NUMBERS


def _rows(sheet: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would be filled out with empty cells.
    sheet.reset_dimensions()
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > SHEET_ROWS:
            raise ValueError("it has more rows than a sheet can")
        if values:
            count += len(values)
            require_memory(_BYTES_PER_CELL * count, "the sheet")
            if cells := trimmed(map(_text, values)):
                yield Row(number, cells)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value).removesuffix(" 00:00:00")
    return "=an array formula"


def _with_values(formulas: list[Row], sheet: Any, stale: bool, valueless: bool) -> list[Row]:
    """The rows with each formula's saved value, of which a program may have saved none."""
    rows = {row.number: row for row in _rows(sheet)}
    # A formula such as =IF(A1, "", 1) may have saved an empty text, and then has the type of one.
    cells = () if valueless else (cell for row in sheet.iter_rows() for cell in row)
    empty = {(cell.row, cell.column - 1) for cell in cells if cell.data_type == "str"}
    saved = [
        ((number, column), cell, rows.get(number, Row(number, [])).cell(column))
        for number, texts in formulas
        for column, cell in enumerate(texts)
        if cell.startswith("=")
    ]
    stale = stale and all(value in ("0", cell) for _, cell, value in saved)
    for where, cell, value in saved:
        if (not value and where not in empty) or (stale and value == "0"):
            raise InputError(
                f"{place(*where)}: the formula {cell!r:.40} has no saved value; "
                "open the workbook in a spreadsheet program, recalculate it and save it again"
            )
    return list(rows.values())
