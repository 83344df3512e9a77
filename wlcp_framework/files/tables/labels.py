"""Tell names and dates from data."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from itertools import islice, pairwise

from wlcp_framework.files.tables.numerals import CURRENCY_CODE, is_monotonic, numbers

CROSS = " | "
"""Joins the parts of a column's name, where several headings name it together."""
# Fewer than this many of 1, 2, 3, … are common as data; 0, 1, 2 and 2021, 2022, 2023 are not.
_LONG_COUNT = 5
_SHORT_COUNT = 3
_LARGE_LABEL = 100
_MOSTLY = 0.9
_CELLS_SAMPLED = 200


class Word(Enum):
    """The headings that say what a row or a column is. `Word.BUDGET(name)` tests for one."""

    BUDGET = rf"(total |risk |buyer )?budgets?( in)?( {CURRENCY_CODE}| pct| percent)?"
    SUPPLY = (
        r"(total |available )?(suppl(y|ies)|capacit(y|ies)|quantit(y|ies)|qty|stock|inventory|"
        r"units|available)( available| in \w+| kg| units)?"
    )
    MONEY = (
        r".*\b(budgets?|income|wealth|endowment|money|funds|cash|allowance|balance|capital|salary|"
        r"credits|tokens|spend(ing)?|entitlement|wallet)\b.*"
    )
    GOOD = r"(good|item|product|resource|commodit(y|ie))s?( \w+)?"
    # "Stocks" and "dates" are not among these: they name an asset and a good as often as not.
    NAME = (
        r"(.* )?(names?|id)|(buyer|agent|bidder|student|customer|consumer|user|participant|"
        r"household|person|voter|asset|ticker|symbol)s?( ?(no|nr|number|id|name)| "
        r"(good|item|product)s?)?|who|date|datum|fecha|timestamp|datetime"
    )
    # These could also name a good or an asset, so they mark labels only above fitting numbers.
    COUNTER = (
        r"|unnamed \d+|index|row|no|nr|i|n|t|obs|observation|scenario|team|player|member|client|"
        r"group|time|period|day|week|month|quarter|year|weekday|hour|minute"
    )
    CALENDAR = r"year|quarter|month|week|day|weekday|hour|minute"
    TIME = r"(\w+ )?(dates?|datum|fecha|time|timestamp|datetime|unix|epoch|period)( \w\w)?"
    UNIT = r"|units?"
    REMARK = r"(note|comment|remark|description)s?|e ?mail( address)?|unnamed \d+"
    TOTAL = r"(grand |sub ?)?(total|sum)s?|summe|gesamt|totale|totaal"
    MEAN = r"average|avg|mean"
    STATISTIC = r".*\b(totals?|sum|mean|average|avg|median|std|stdev|ytd)\b.*|min|max|count"

    def __call__(self, name: str) -> bool:
        return re.fullmatch(self.value, heading(name)) is not None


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


def is_heading(name: str) -> bool:
    """Whether a word belongs in a header rather than among the data."""
    return (len(heading(name)) > 1 and Word.COUNTER(name)) or Word.BUDGET(name) or Word.NAME(name)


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
    sample = numbers(islice(others, _CELLS_SAMPLED)).tolist()
    fractions = sum(value % 1 > 0 for value in sample)
    ordered = large or is_count(cells) or (len(cells) >= _LONG_COUNT and is_monotonic(cells))
    return ordered and len(sample) >= _LONG_COUNT and fractions > _MOSTLY * len(sample)


def is_whole(cell: str) -> bool:
    """Whether a cell is nothing but digits."""
    return re.fullmatch(r"[0-9]{1,19}", cell) is not None
