"""Tell names and dates from data."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from wlcp_framework.files.numerals import is_missing, is_number, is_word, parse
from wlcp_framework.files.rows import LOG, Row, place
from wlcp_framework.values.errors import InputError

NO_HEADER = "\0"
"""The heading of each column where there is no header, as opposed to an empty cell in one."""
BUDGET_WORDS = {"budget", "budgets", "risk budget", "risk budgets"}
# "Stocks" and "dates" are not among these: they name an asset and a good as often as not.
_NAME_HEADING = re.compile(
    r"(.* )?(names?|id)|(buyer|agent|bidder|student|customer|consumer|user|participant|household|"
    r"person|asset|ticker|symbol)s?( no| nr| number)?|who|date|datum|fecha|timestamp|datetime"
)
# These could also name a good or an asset, so they mark labels only above a rising sequence.
_COUNTER_HEADING = re.compile(
    r"|unnamed 0|index|row|no|nr|n|t|obs|observation|scenario|"
    r"time|period|day|week|month|quarter|year"
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}})([ t,].*)?|\d\d?[-/]\d{{4}}|"
    rf"\d{{4}}[- ]?[qmw]\d\d?|q[1-4][- ]\d{{4}}|(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?|"
    rf"(\d+[-. ]+)?{_MONTH}[-., ]+\d[\d, ]*",
    re.IGNORECASE,
)
# Fewer than this many of 1, 2, 3, … are common as data; 0, 1, 2 and 2021, 2022, 2023 are not.
_LONG_COUNT, _SHORT_COUNT, _LARGE_LABEL = 5, 3, 100
_MOSTLY, _CELLS_SAMPLED = 0.9, 200


def key(name: str) -> str:
    """A name without its case, its spacing and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def heading(name: str) -> str:
    """A name's words, without punctuation or a unit in brackets: "Budget (€)" gives "budget"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]$", "", key(name))))


def numbered(count: int) -> tuple[str, ...]:
    """Names for things that have none."""
    return tuple(str(number) for number in range(1, count + 1))


def is_name_heading(name: str) -> bool:
    """Whether a word is one that heads a column of names or dates."""
    return _NAME_HEADING.fullmatch(heading(name)) is not None


def is_heading(name: str) -> bool:
    """Whether a word belongs in a header rather than among the data."""
    word = heading(name)
    counter = len(word) > 1 and _COUNTER_HEADING.fullmatch(word) is not None
    return counter or word in BUDGET_WORDS or is_name_heading(name)


def are_dates(cells: Iterable[str]) -> bool:
    """Whether every cell is a date."""
    return all(map(_DATE.fullmatch, cells))


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that rise by one."""
    return all(map(_is_whole, cells)) and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def could_be_labels(cells: Sequence[str], others: Iterable[str]) -> bool:
    """Whether numbers look like codes, years or a count, beside the other cells of the table."""
    if not all(map(_is_whole, cells)) or len(set(cells)) < max(len(cells), 2):
        return False
    large = min(map(int, cells)) >= _LARGE_LABEL
    if is_count(cells) and len(cells) >= (
        _SHORT_COUNT if large or cells[0] == "0" else _LONG_COUNT
    ):
        return True
    sample = [parse(cell, ".") or parse(cell, ",") or 0 for cell in islice(others, _CELLS_SAMPLED)]
    fractions = sum(value % 1 != 0 for value in sample)
    ordered = large or is_count(cells) or (len(cells) >= _LONG_COUNT and _is_monotonic(cells))
    return ordered and len(sample) >= _LONG_COUNT and fractions > _MOSTLY * len(sample)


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
        wrong = not headed and all(c[0].isdigit() for c in words) and not are_dates(words[:1])
        present = sum(not is_missing(cell) for cell in cells)
        return headed or (not wrong and 2 * len(words) > present)
    whole = all(map(_is_whole, cells))
    if headed and (whole or _is_monotonic(cells)):
        return first or len(set(cells)) == len(cells) > 1
    counted = first and _COUNTER_HEADING.fullmatch(word) is not None and name != NO_HEADER
    dated = first and len(cells) > 1 and whole and are_dates(cells)
    return (dated or (counted and whole)) and _is_monotonic(cells)


def _refuse_if_doubtful(body: Sequence[Row], column: int, name: str) -> None:
    cells = [row.cell(column) for row in body]
    others = (cell for row in body for cell in row.cells[column + 1 :])
    if heading(name) not in BUDGET_WORDS and could_be_labels(cells, others):
        raise InputError(
            f"{place(body[0].number, column)}: this column ({', '.join(cells[:3])}, ...) may hold "
            "data, or numbers that stand for names or dates; give --names or --no-names"
        )


def _is_whole(cell: str) -> bool:
    return re.fullmatch(r"[0-9]{1,19}", cell) is not None


def _is_monotonic(cells: Sequence[str]) -> bool:
    if not all(map(is_number, cells)):
        return False
    steps = list(pairwise(parse(cell, ".") or parse(cell, ",") or 0.0 for cell in cells))
    return all(a < b for a, b in steps) or all(a > b for a, b in steps)
