"""A table's rows as text, before anything is known of what they mean."""

import logging
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, TypedDict

LOG = logging.getLogger("wlcp_framework.files")
"""Warns of each part of a table that is left out or is read in a way that may surprise."""

_INVISIBLE = " \t\n\u00a0\u2009\u200b\u202f\u3000\ufeff"


class TableOptions(TypedDict, total=False):
    """Settles what a table leaves open. The command has a flag of the same name for each."""

    delimiter: str
    """One character. A space stands for any run of blanks."""
    decimal: Literal[".", ","]
    header: int
    """The number of the row that names the columns, or 0 if none does."""
    names: bool
    """Whether the first column holds names or dates."""
    sheet: str
    ignore: Sequence[str]
    """The names of rows and columns to leave out."""
    blank: float
    """The value of an empty cell, which is otherwise an error."""


class Exact(str):
    """A number that a workbook stored as one, so that its point is certainly a decimal point."""

    __slots__ = ()


class Row(NamedTuple):
    """A row that is not empty, with its number in the file. Its last cell is not empty."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell by its index, which may be past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """How many cells are not empty."""
        return len(self.cells) - self.cells.count("")


def trimmed(cells: Iterable[str]) -> list[str]:
    """Cells without the blanks around each, and without the empty ones at the end."""
    kept = [cell if type(cell) is Exact else cell.strip(_INVISIBLE) for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def place(row: int, column: int, name: str = "") -> str:
    """A cell's place for a message, from its row's number and its column's index."""
    return f"row {row}, column {column + 1}" + (f" ({name:.40})" if name else "")
