"""Find the columns of a table that hold names or dates."""

import re
from collections.abc import Sequence
from itertools import takewhile

from wlcp_framework.files.dates import DECIMAL_MONTH, are_dates
from wlcp_framework.files.labels import (
    NO_HEADER,
    could_be_labels,
    heading,
    is_budget_heading,
    is_counter_heading,
    is_heading,
    is_monotonic,
    is_name_heading,
    is_whole,
)
from wlcp_framework.files.numerals import is_missing, is_word
from wlcp_framework.files.rows import LOG, Row, place
from wlcp_framework.values.errors import InputError

# Sorted numbers that all have this many digits, beside far shorter ones, are probably codes.
_CODE_DIGITS = 4
_LARGE = re.compile(r"\d{4}.*")
# So many numbers may be sorted by chance.
_FEW = 4
_CALENDAR = {"year", "quarter", "month", "week", "day"}


def label_columns(
    body: Sequence[Row], headings: dict[int, str], names: bool | None, suspicious: bool
) -> list[int]:
    """The columns that hold names or dates, with the best for naming rows first."""
    first = next(iter(headings))
    if names is False:
        return []
    found = _calendar(body, headings)
    found += [
        j for j in headings if j not in found and _are_labels(body, j, headings[j], j == first)
    ]
    if names:
        found = [first, *(j for j in found if j != first)]
    elif suspicious and first not in found and len(headings) > 1:
        _refuse_if_doubtful(body, headings)
    worded = [j for j in found if any(is_word(row.cell(j)) for row in body)]
    best = first if names else next((j for j in worded if is_heading(headings[j])), None)
    best = next(iter(worded + found), None) if best is None else best
    # Any other column of text may be data that is wrongly written, which must not pass unseen.
    spare = [j for j in found if j != best and (j == first or is_heading(headings[j]))]
    for j in spare:
        LOG.warning("column %d holds names or dates too, and is not read as data", j + 1)
    return [] if best is None else [best, *spare]


def row_names(body: Sequence[Row], labels: Sequence[int], width: int) -> list[str]:
    """The best column of labels; or, where it repeats as first names and years do, all of them."""
    columns = [[row.cell(j) for row in body] for j in labels]
    if len(set(columns[0])) == len(body):
        return columns[0]
    # Repeats beside dates or a lone column of numbers mark a list of entries, and must be seen.
    timed = any(":" in cells[0] for cells in columns)
    if width == 1 or (any(map(are_dates, columns)) and not timed):
        return next(filter(are_dates, columns), columns[0])
    return [" ".join(row.cell(j) for j in sorted(labels)).strip() for row in body]


def _calendar(body: Sequence[Row], headings: dict[int, str]) -> list[int]:
    """The first columns, if they spell out a date as a year, a month and so on."""
    parts = list(takewhile(lambda j: heading(headings[j]) in _CALENDAR, headings))
    years = (j for j in parts if heading(headings[j]) == "year")
    dated = any(all(re.fullmatch(r"(19|20)\d\d", row.cell(j)) for row in body) for j in years)
    return parts if dated else []


def _are_labels(body: Sequence[Row], column: int, name: str, first: bool) -> bool:
    headed = is_name_heading(name)
    if is_budget_heading(name) or not (first or headed or is_word(body[0].cell(column))):
        return False
    cells = [row.cell(column) for row in body]
    words = [cell for cell in cells if is_word(cell)]
    if words:
        # "5 kg" and "1,2,3" are numbers gone wrong, not names.
        units = {cell.lstrip("0123456789.,+- ") for cell in words if cell[0] in "0123456789+-"}
        wrong = len(units) == 1 and all(cell[0] in "0123456789+-" for cell in words)
        placed = first or (name == NO_HEADER and len(body) > 1 and len(words) == len(body))
        present = sum(not is_missing(cell) for cell in cells)
        mostly = 2 * len(words) > present
        headed = headed or (len(words) == len(cells) and is_heading(name))
        return headed or (mostly and (are_dates(words[:1]) or (placed and not wrong)))
    whole, unique = all(map(is_whole, cells)), len(set(cells)) == len(cells) > 1
    # Above a few small numbers, "date" is a fruit and "T" is one of the letters that name goods.
    small = heading(name) in ("date", "i", "n", "t") and not all(map(_LARGE.fullmatch, cells))
    if small and not (first and is_monotonic(cells) and (cells[0] in "01" or len(cells) > _FEW)):
        return False
    if not first:
        return headed and unique and (whole or is_monotonic(cells))
    if whole and (headed or (name == "" and unique)):
        return True
    if len(cells) > 2 and all(map(DECIMAL_MONTH.fullmatch, cells)):
        return True
    dated = len(cells) > 1 and are_dates(cells)
    return (headed or (whole and (dated or is_counter_heading(name)))) and is_monotonic(cells)


def _refuse_if_doubtful(body: Sequence[Row], headings: dict[int, str]) -> None:
    column, second, *rest = headings
    cells = [row.cell(column) for row in body]
    others = (cell for row in body for cell in row.cells[column + 1 :])
    short = all(len(cell) < _CODE_DIGITS - 1 for row in body for cell in row.cells[column + 1 :])
    alike = all(len(cell) == len(cells[0]) >= _CODE_DIGITS and is_whole(cell) for cell in cells)
    coded = len(cells) > 2 and short and alike and is_monotonic(cells)
    # Goods do not usually stand on both sides of the budgets.
    coded = coded or bool(rest and is_budget_heading(headings[second]) and is_whole(cells[0]))
    if not is_budget_heading(headings[column]) and (coded or could_be_labels(cells, others)):
        raise InputError(
            f"{place(body[0].number, column)}: this column ({', '.join(cells[:3])}, ...) may hold "
            "data, or numbers that stand for names or dates; give --names or --no-names"
        )
