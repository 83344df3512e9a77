"""Write tables that a spreadsheet opens with every name still text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, TypeAlias

from wlcp_framework.files.atomic import PathLike, replacing
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require

Rows: TypeAlias = Sequence[Sequence[object]]

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
"""The start of a text that a spreadsheet would run."""
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
"""The size of an xlsx sheet."""

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Write rows as UTF-8 CSV. An apostrophe goes before text that would be run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_csv_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a mark, which other programs are spared where it is needless.
    encoded = text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")
    with replacing(path) as temporary:
        temporary.write_bytes(encoded)


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def write_xlsx(path: PathLike, sheets: Mapping[str, Rows]) -> None:
    """Write a workbook with a sheet for each table."""
    for title, rows in sheets.items():
        if len(rows) > SHEET_ROWS or max(map(len, rows), default=0) > SHEET_COLUMNS:
            raise InputError(f"the table {title!r} is larger than an xlsx sheet; write CSV or npz")
    openpyxl = require("openpyxl", "xlsx", "writing xlsx")
    with replacing(path) as temporary:
        # A sheet or a zip file that a full disk leaves open prints a traceback when it is
        # collected. So each sheet is closed here, and the workbook is packed in memory.
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            with closing(book.create_sheet(title)) as sheet:
                for row in rows:
                    sheet.append([_xlsx_cell(openpyxl, sheet, value) for value in row])
        packed = io.BytesIO()
        book.save(packed)
        temporary.write_bytes(packed.getvalue())


def _xlsx_cell(openpyxl: Any, sheet: object, value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        value = str(value)
    if not isinstance(value, str):
        return value
    cell = openpyxl.cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
    cell.data_type = "s"
    return cell
