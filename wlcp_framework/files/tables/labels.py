"""What headings say, and how names are matched."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from itertools import pairwise

from wlcp_framework.files.tables.numerals import CURRENCY_CODE
from wlcp_framework.files.tables.rows import TableOptions, listed
from wlcp_framework.values.errors import InputError

CROSS = " | "
"""Joins the parts of a column's name, where several headings name it together."""
CALENDAR_PARTS = ("year|jahr|yyyy", "quarter", "month|monat", "week", "day|tag", "hour", "minute")
# A count shorter than this, from 1 or 2, is common as data. 0, 1, 2 is not.
_SHORTEST_COUNT = 5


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
        r"(good|item|product)s?)?|who|code|isin|cusip|permno|gvkey"
    )
    DATE = r"dates?|datum|fecha|timestamp|datetime"
    UNNAMED = r"|unnamed \d+.*"
    # These could also name a good or an asset, so they mark labels only above fitting numbers.
    COUNTER = (
        r"index|level \d|row|no|nr|seq|obs|observation|scenario|team|player|"
        r"member|client|group|weekday|" + "|".join(CALENDAR_PARTS)
    )
    CALENDAR = "|".join(CALENDAR_PARTS)
    TIME = (
        r"(\w+ )?(dates?|datum|fecha|time|timestamp|datetime|unix|epoch|period|t|ts|dt|caldt|"
        r"yyyymm(dd)?)( \w\w?)?"
    )
    NO_ASSET = r"rf|r f|rfr|risk ?free( rate)?|portfolio|benchmark"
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
    known = any(word(name) for word in (Word.COUNTER, Word.BUDGET, Word.NAME, Word.TIME))
    return known and len(heading(name)) > 1 and heading(name) != "dates"


def is_kept(name: str, options: TableOptions) -> bool:
    """Whether the user has said that this row or column is data."""
    return key(name) in map(key, options.get("keep", ()))


def doubt(names: Sequence[str], cause: str, options: TableOptions) -> None:
    """Refuse these rows or columns, if there are any that the user has not settled."""
    if unsettled := [repr(name) for name in names if not is_kept(name, options)]:
        name = unsettled[0] if len(unsettled) == 1 else "NAME for each"
        subject = unsettled[0] if len(unsettled) == 1 else f"each of {listed(unsettled)}"
        raise InputError(f"{subject} {cause}; give --ignore {name}, or if it is data --keep {name}")


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that rise by one."""
    return all(map(str.isdecimal, cells)) and all(
        float(b) == float(a) + 1 for a, b in pairwise(cells)
    )


def could_be_labels(cells: Sequence[str], others: Iterable[str]) -> bool:
    """Whether numbers are a count, or codes or years beside numbers of another kind."""
    if not all(map(str.isdecimal, cells)) or len(set(cells)) < max(len(cells), 2):
        return False
    if is_count(cells) and len(cells) >= (3 if cells[0] == "0" else _SHORTEST_COUNT):
        return True
    return min(map(len, cells)) > 3 and not any(len(c) > 2 and c.isdecimal() for c in others)
