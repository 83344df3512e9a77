"""Find the columns of a table that hold names or dates."""

from collections.abc import Sequence

from wlcp_framework.files.labels import (
    BUDGET_WORDS,
    NO_HEADER,
    are_dates,
    could_be_labels,
    heading,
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


def label_columns(
    body: Sequence[Row], headings: dict[int, str], names: bool | None, suspicious: bool
) -> list[int]:
    """The columns that hold names or dates, with the best for naming rows first."""
    first = next(iter(headings))
    if names is False:
        return []
    found = [j for j, name in headings.items() if _are_labels(body, j, name, j == first)]
    if names:
        found = [first, *(j for j in found if j != first)]
    elif suspicious and first not in found and len(headings) > 1:
        _refuse_if_doubtful(body, first, headings[first])
    worded = [j for j in found if any(is_word(row.cell(j)) for row in body)]
    best = first if names else next((j for j in worded if is_heading(headings[j])), None)
    best = next(iter(worded + found), None) if best is None else best
    # Any other column of text may be data that is wrongly written, which must not pass unseen.
    spare = [j for j in found if j != best and (j == first or is_heading(headings[j]))]
    for j in spare:
        LOG.warning("column %d holds names or dates too, and is left out", j + 1)
    return [] if best is None else [best, *spare]


def _are_labels(body: Sequence[Row], column: int, name: str, first: bool) -> bool:
    word = heading(name)
    headed = is_name_heading(name)
    if word in BUDGET_WORDS or not (first or headed or is_word(body[0].cell(column))):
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
        return headed or (mostly and (are_dates(words[:1]) or (placed and not wrong)))
    whole = all(map(is_whole, cells))
    if headed and (whole or is_monotonic(cells)):
        return first or len(set(cells)) == len(cells) > 1
    counted = first and is_counter_heading(name)
    dated = first and len(cells) > 1 and whole and are_dates(cells)
    return (dated or (counted and whole)) and is_monotonic(cells)


def _refuse_if_doubtful(body: Sequence[Row], column: int, name: str) -> None:
    cells = [row.cell(column) for row in body]
    others = (cell for row in body for cell in row.cells[column + 1 :])
    short = all(len(cell) < _CODE_DIGITS - 1 for row in body for cell in row.cells[column + 1 :])
    alike = all(len(cell) == len(cells[0]) >= _CODE_DIGITS and is_whole(cell) for cell in cells)
    coded = len(cells) > 2 and short and alike and is_monotonic(cells)
    if heading(name) not in BUDGET_WORDS and (coded or could_be_labels(cells, others)):
        raise InputError(
            f"{place(body[0].number, column)}: this column ({', '.join(cells[:3])}, ...) may hold "
            "data, or numbers that stand for names or dates; give --names or --no-names"
        )
