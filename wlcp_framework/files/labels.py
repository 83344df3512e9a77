"""Tell names and dates from data."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise

from wlcp_framework.files.numerals import CURRENCY_CODE, is_number, parse

NO_HEADER = "\0"
"""The heading of each column where there is no header, as opposed to an empty cell in one."""
_BUDGET = re.compile(rf"(total |risk |buyer )?budgets?( in)?( {CURRENCY_CODE}| pct| percent)?")
# "Stocks" and "dates" are not among these: they name an asset and a good as often as not.
_NAME_HEADING = re.compile(
    r"(.* )?(names?|id)|(buyer|agent|bidder|student|customer|consumer|user|participant|household|"
    r"person|voter|asset|ticker|symbol)s?( ?(no|nr|number|id|name)| (good|item|product)s?)?|"
    r"who|date|datum|fecha|timestamp|datetime"
)
# These could also name a good or an asset, so they mark labels only above a rising sequence.
_COUNTER_HEADING = re.compile(
    r"|unnamed 0|index|row|no|nr|i|n|t|obs|observation|scenario|team|player|member|client|group|"
    r"time|period|day|week|month|quarter|year"
)
# Fewer than this many of 1, 2, 3, … are common as data; 0, 1, 2 and 2021, 2022, 2023 are not.
_LONG_COUNT, _SHORT_COUNT, _LARGE_LABEL = 5, 3, 100
_MOSTLY, _CELLS_SAMPLED = 0.9, 200


def key(name: str) -> str:
    """A name without its case, its spacing and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def speller(names: Sequence[str]) -> Callable[[str], str]:
    """How to match these names: case and spacing are forgiven, unless only they tell two apart."""
    return key if len(set(map(key, names))) == len(names) else str


def heading(name: str) -> str:
    """A name's words, without punctuation or a unit in brackets: "Budget (€)" gives "budget"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].{0,40}[)\]]$", "", key(name))))


def distinct(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """A different name for each of `count` things: its number where names lack or repeat."""
    if not names:
        return tuple(str(number) for number in range(1, count + 1))
    if len(set(names)) == count:
        return tuple(names)
    return tuple(f"{name} ({number})" for number, name in enumerate(names, 1))


def is_name_heading(name: str) -> bool:
    """Whether a word is one that heads a column of names or dates."""
    return _NAME_HEADING.fullmatch(heading(name)) is not None


def is_counter_heading(name: str) -> bool:
    """Whether a word, or an empty cell, may head a column that counts the rows."""
    return name != NO_HEADER and _COUNTER_HEADING.fullmatch(heading(name)) is not None


def is_budget_heading(name: str) -> bool:
    """Whether a name says "budget", perhaps with a unit."""
    return _BUDGET.fullmatch(heading(name)) is not None


def is_heading(name: str) -> bool:
    """Whether a word belongs in a header rather than among the data."""
    counter = len(heading(name)) > 1 and is_counter_heading(name)
    return counter or is_budget_heading(name) or is_name_heading(name)


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that rise by one."""
    return all(map(is_whole, cells)) and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def could_be_labels(cells: Sequence[str], others: Iterable[str]) -> bool:
    """Whether numbers look like codes, years or a count, beside the other cells of the table."""
    if not all(map(is_whole, cells)) or len(set(cells)) < max(len(cells), 2):
        return False
    large = min(map(int, cells)) >= _LARGE_LABEL
    if is_count(cells) and len(cells) >= (
        _SHORT_COUNT if large or cells[0] == "0" else _LONG_COUNT
    ):
        return True
    sample = [parse(cell, ".") or parse(cell, ",") or 0 for cell in islice(others, _CELLS_SAMPLED)]
    fractions = sum(value % 1 != 0 for value in sample)
    ordered = large or is_count(cells) or (len(cells) >= _LONG_COUNT and is_monotonic(cells))
    return ordered and len(sample) >= _LONG_COUNT and fractions > _MOSTLY * len(sample)


def is_whole(cell: str) -> bool:
    """Whether a cell is nothing but digits."""
    return re.fullmatch(r"[0-9]{1,19}", cell) is not None


def is_monotonic(cells: Sequence[str]) -> bool:
    """Whether the cells are numbers that only rise or only fall."""
    if not all(map(is_number, cells)):
        return False
    steps = list(pairwise(parse(cell, ".") or parse(cell, ",") or 0.0 for cell in cells))
    return all(a < b for a, b in steps) or all(a > b for a, b in steps)
