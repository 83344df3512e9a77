"""Find where a file's data begin, and the rows of headings above them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from wlcp_framework.files.tables.blocks import (
    TITLE_CELLS,
    first_block,
    first_series,
    has_number,
    is_comment,
    is_wordy,
    may_head,
)
from wlcp_framework.files.tables.dates import are_dates, is_clock, is_date
from wlcp_framework.files.tables.labels import Word, could_be_labels, is_count, is_heading, key
from wlcp_framework.files.tables.numerals import is_missing, is_monotonic, is_number, is_word
from wlcp_framework.files.tables.rows import Row, leave_out, place
from wlcp_framework.values.errors import InputError

_RULE = re.compile(r"[-=_*:+]{3,}|```\w*|")
# So many rows show what a column holds, and a title has no more.
_SAMPLE = 40


def split_layout(
    rows: Sequence[Row], chosen: int | None, suspicious: bool, timed: bool
) -> tuple[list[Row], list[Row]]:
    """The rows of headings, if any, and those of data. `timed` rows may stand for periods."""
    rows = [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]
    if chosen and chosen not in (row.number for row in rows):
        raise InputError(f"--header is {chosen}, but that row is empty")
    below = [row for row in rows if row.number > (chosen or 0) and not is_comment(row)]
    if not (numeric := list(filter(has_number, below))):
        raise InputError("it holds no row of numbers" + (" below the header" if chosen else ""))
    counts = Counter(len(row.cells) for row in numeric[:_SAMPLE])
    width = max(counts, key=lambda length: (counts[length], length))
    period = _period_reader(numeric[:_SAMPLE], width) if timed else None
    if chosen is None:
        head = _head(rows, numeric, width, period, suspicious)
    else:
        head = [row for row in rows if row.number == chosen]
    body = [row for row in below if not head or row.number > head[-1].number]
    # Text under a header may be data gone wrong, unless it says the same of every column.
    while is_wordy(body[0]) and (not head or period or _is_units(body[0])):
        body.pop(0)
    body = first_series(body, head, period, chosen) if period else first_block(body, width, chosen)
    used = {row.number for row in (*head, *body)}
    others = [row for row in rows if row.number not in used and not is_comment(row)]
    leave_out(others, "not part of the table")
    return [_aligned(row, body, width) for row in head], body


def _is_units(row: Row) -> bool:
    alike = row.filled > 1 and len(set(filter(None, row.cells))) == 1
    return alike or Word.UNIT(row.cells[0]) or (row.filled == 1 and Word.NAME(row.cells[0]))


def _period_reader(sample: Sequence[Row], width: int) -> Callable[[Row], str] | None:
    """Where a column holds dates or times, a function that gives a row's, or ""."""
    for j in range(width):
        dates = [row.cell(j) for row in sample if is_date(row.cell(j))]
        if 2 * len(dates) > max(len(sample), 2) and (j == 0 or is_word(dates[0])):
            return partial(_stamp, j, is_date)
    stamps = [row.cells[0] for row in sample if is_number(row.cells[0])]
    if len(sample) > width + 1 and is_clock(stamps[: _SAMPLE // 3], True):
        return partial(_stamp, 0, lambda cell: is_number(cell) and "%" not in cell)
    return None


def _stamp(column: int, test: Callable[[str], bool], row: Row) -> str:
    return row.cell(column) if test(row.cell(column)) else ""


def _head(
    rows: Sequence[Row],
    numeric: Sequence[Row],
    width: int,
    period: Callable[[Row], str] | None,
    suspicious: bool,
) -> list[Row]:
    first = next((row for row in numeric if not len(row.cells) <= TITLE_CELLS < width), numeric[0])
    first = next(filter(period, numeric)) if period else first
    above = [row for row in rows if row.number < first.number]
    head = [row for row in above if may_head(row, min(width, len(first.cells)))]
    if period:  # Above the first period, numbers can be names.
        full = [row for row in above if len(row.cells) >= width and has_number(row)]
        head = sorted(head + [row for row in full if Word.NAME(row.cells[0])]) or full[-1:]
    if head:
        return head
    for k, row in enumerate(rows[:_SAMPLE]):
        headed = is_wordy(row) and len(row.cells) == width and any(map(is_heading, row.cells))
        titled = (r.filled < row.filled or any(map(is_word, r.cells[1:])) for r in rows[:k])
        if headed and first.number < row.number < numeric[-1].number and all(titled):
            return [row]
    below = [row for row in numeric if row.number > first.number]
    return [first] if below and _names_by_number(first, below, suspicious) else []


def _names_by_number(row: Row, below: Sequence[Row], suspicious: bool) -> bool:
    """Whether the first row is a header although it holds numbers."""
    margin = min(next(j for j, cell in enumerate(r.cells) if cell) for r in (row, *below))
    corner = row.cell(margin)
    rest = row.cells[margin + 1 :]
    side = [other.cell(margin) for other in below]
    coded = not any(is_number(cell) and not cell.isdigit() for cell in rest)
    headed = Word.NAME(corner) or any(map(is_heading, rest)) or (coded and is_heading(corner))
    if rest and (headed or (are_dates(side) and not is_date(corner))):
        return True
    counted = is_count(side) and side[0] in "01" and (is_count(rest) or any(map(is_word, rest)))
    mirrored = [*map(key, rest)] == [*map(key, side)]
    if not corner and (counted or mirrored or all(map(is_word, side))):
        return True
    cells = rest if is_word(side[0]) or is_word(corner) else row.cells[margin:]
    others = (cell for other in below for cell in other.cells[margin + 1 :])
    if suspicious and could_be_labels(cells, others):
        raise InputError(
            f"{place(row.number, margin)}: this row ({', '.join(cells[:3])}, ...) may hold data, "
            f"or numbers that name the columns; give --header {row.number} or --header none"
        )
    return False


def _aligned(header: Row, body: Sequence[Row], width: int) -> Row:
    """The header over the columns that it names: there may be none above the rows' names."""
    cells = header.cells[header.cells[0] == "#" and len(header.cells) > width :]  # "# a b"
    cells[0] = cells[0].removeprefix("# ")
    if len(cells) == width - 1 and cells[0]:
        side, second = ([row.cell(j) for row in body] for j in (0, 1))
        named = not any(is_number(cell) or is_missing(cell) for cell in side)
        counted = len(side) > TITLE_CELLS and is_monotonic(side)
        # A heading such as "date" is in its place, unless the next column is what it promises.
        fits = counted and (all(map(is_word, second)) or is_clock(second, True))
        if fits or ((named or counted) and not is_heading(cells[0])):
            cells.insert(0, "")
    return Row(header.number, cells)
