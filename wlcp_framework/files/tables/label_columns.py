"""Find the columns of a table that hold no data: text, and numbers whose heading says so."""

import re
from collections.abc import Mapping, Sequence

from wlcp_framework.files.source import LOG
from wlcp_framework.files.tables.dates import FIRST_YEAR, are_dates, is_date
from wlcp_framework.files.tables.labels import (
    CALENDAR_PARTS,
    Word,
    heading,
    is_count,
    is_heading,
    is_kept,
)
from wlcp_framework.files.tables.numerals import (
    is_missing,
    is_number,
    is_word,
    numbers,
)
from wlcp_framework.files.tables.rows import Row, TableOptions
from wlcp_framework.values.errors import InputError

_TELLING = (Word.NAME, Word.UNNAMED, Word.TIME, Word.COUNTER)

Labels = Mapping[int, list[str]]


def label_columns(
    body: Sequence[Row], headings: Mapping[int, str | None], options: TableOptions, timed: bool
) -> Labels:
    """The cells of each such column, by its index. With no header, a heading is None."""
    first = next(iter(headings))
    names = options.get("names")
    found = {}
    for j, title in headings.items():
        cells = [row.cell(j) for row in body]
        if j == first and names is not None:
            labels = names
        elif names is False or is_kept(title or "", options) or Word.BUDGET(title or ""):
            labels = False
        else:
            labels = _are_labels(cells, title, j == first, timed)
        if labels:
            found[j] = cells
    return found


def _are_labels(cells: Sequence[str], title: str | None, first: bool, timed: bool) -> bool:
    telling = title is not None and any(word(title) for word in _TELLING)
    if not (first or telling) and is_number(cells[0]):
        return False
    present = [cell for cell in cells if not is_missing(cell)]
    words = [cell for cell in present if not is_number(cell)]
    if len(words) == len(present) and Word.REMARK(title or ""):
        return True
    if words:
        return (telling and first and timed) or _is_text(words, len(present), title or "", first)
    if first and len(present) > 1 and (timed or title is None) and are_dates(present):
        return True
    return telling and bool(present) and _bear_out(present, title or "", first, timed)


def _is_text(words: Sequence[str], count: int, title: str, first: bool) -> bool:
    """Whether the words among a column's `count` cells are names, and not numbers gone wrong."""
    if Word.NAME(title) or 2 * len(words) <= count:
        return Word.NAME(title)
    if is_date(words[0]) or ":" in words[0] or is_heading(title):
        return True
    # "5 kg", "R$ 5" and "1,2,3" are figures in one unit, and "3M" and "7-Eleven" are not.
    units = {re.sub(r"[\d.,+ -]", "", word) for word in words}
    if all(re.search(r"\d", word) for word in words):
        return first and (len(units) > 1 or words[0][0] not in "0123456789+-")
    return first or len(words) == count > 1


def _bear_out(cells: Sequence[str], title: str, first: bool, timed: bool) -> bool:
    """Whether numbers are what their heading says. DAY is also a ticker, and a date a fruit."""
    values = numbers(dict.fromkeys(cells))  # A table with a row for each entry repeats them.
    whole = bool((values == values.round()).all())
    late = bool(values.min() >= FIRST_YEAR)
    ordered = len(set(values[1:] > values[:-1])) == 1
    if not (first or timed or len(values) == len(cells)):
        return False
    if not (first or title):  # It may be the tail of numbers that were cut at a decimal comma.
        return len(cells) > 2 and (are_dates(cells) or (is_count(cells) and cells[0] == "0"))
    if Word.NAME(title) or Word.UNNAMED(title):
        return whole or ordered
    if timed and Word.DATE(title):
        return True
    if Word.TIME(title) and len(heading(title)) < 3:  # T, TS and DT are tickers.
        return timed and whole and (late or (ordered and values.min() <= 1))
    if timed and (Word.TIME(title) or Word.CALENDAR(title) or heading(title) == "weekday"):
        return whole or late or (ordered and Word.TIME(title))
    return (first or timed) and whole and ordered and (late or not Word.TIME(title))


def row_names(
    labels: Labels, headings: Mapping[int, str | None], width: int, timed: bool
) -> list[str]:
    """The best column; or several together, where it repeats as first names and years do."""
    titles = {j: title or "" for j, title in headings.items()}
    worded = [j for j, cells in labels.items() if any(map(is_word, cells))]
    used = _time_columns(labels, titles) if timed else []
    if not used:
        used = [([j for j in worded if Word.NAME(titles[j])] + worded + [*labels])[0]]
        if _count(labels, used) < len(labels[used[0]]) and width > 1:
            used = [*labels]
    if spare := [f"{j + 1} ({titles[j] or labels[j][0]:.30})" for j in labels if j not in used]:
        LOG.warning("column %s: text, a time or a count, and not read as data", ", ".join(spare))
    joint = "-" if all(Word.CALENDAR(titles[j]) for j in used) else " "
    return [joint.join(parts).strip() for parts in zip(*(labels[j] for j in used), strict=True)]


def _count(labels: Labels, columns: Sequence[int]) -> int:
    return len({*zip(*(labels[j] for j in columns), strict=True)})


def _time_columns(labels: Labels, titles: Mapping[int, str]) -> list[int]:
    """Whichever tells most periods apart: a date, a date and its hour, or the parts of a date."""
    dated = [j for j, cells in labels.items() if is_date(cells[0]) and is_word(cells[0])]
    stamps = dated + [j for j in labels if Word.TIME(titles[j]) and j not in dated]
    for j in stamps[1:]:
        # Series that stand side by side, each beside dates of its own, need not be in step.
        inside = j + 1 in titles and j + 1 not in labels and {*range(stamps[0], j)} - {*labels}
        if inside and any(a != b and b for a, b in zip(labels[stamps[0]], labels[j], strict=True)):
            raise InputError(
                f"columns {stamps[0] + 1} and {j + 1} hold different dates; put every series "
                "beside one column of dates, or leave a column out with --ignore"
            )
    hours = [j for j in labels if re.match(r"\d\d?:\d\d", labels[j][0])] + stamps[1:]
    parts = [j for part in CALENDAR_PARTS for j in labels if re.fullmatch(part, heading(titles[j]))]
    return max(stamps[:1], stamps[:1] + hours[:1], parts, key=lambda group: _count(labels, group))
