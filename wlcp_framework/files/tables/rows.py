"""A table's rows as text, before anything is known of what they mean."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby
from typing import Literal, NamedTuple, TypedDict

from wlcp_framework.files.source import LOG

_MOST_LISTED = 12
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
    """The names of rows and columns to leave out, or their places, as "row 7" or "column 3"."""
    keep: Sequence[str]
    """Those that are data, whatever they are called or look like."""
    blank: float
    """The value of an empty cell, which is otherwise missing."""
    transpose: bool
    """Whether rows and columns change places."""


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


def unmerged(cells: Sequence[str]) -> list[str]:
    """Each empty cell as the one before it: a merged cell is saved in its first place only."""
    return list(accumulate(cells, lambda before, cell: str(cell or before)))


def listed(names: Sequence[str]) -> str:
    """Names for a message: all of a few, and the first and the last of many."""
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 2], f"{len(names) - _MOST_LISTED + 1} more", names[-1]]
    return ", ".join(f"{name:.40}" for name in names)


def spans(numbers: Sequence[int]) -> str:
    """Rows' numbers for a message, as in "rows 2-5, 7"."""
    runs = [
        [*run] for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    ]
    texts = [f"{run[0][1]}" + f"-{run[-1][1]}" * (len(run) > 1) for run in runs]
    return f"row{'s' * (len(numbers) > 1)} {listed(texts)}"


def leave_out(rows: Sequence[Row], why: str) -> None:
    """Say that these rows, if there are any, are not read."""
    if rows:
        where = spans([row.number for row in rows])
        text = " ".join(rows[0].cells).strip()
        LOG.warning("left out %s (%r): %s", where, text[:40], why)


def place(row: int, column: int, name: str = "") -> str:
    """A cell's place for a message, from its row's number and its column's index."""
    return f"row {row}, column {column + 1}" + (f" ({name:.40})" if name else "")
