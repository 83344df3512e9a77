"""Tell rows of text from rows of data, and find where a block of data ends."""

import re
from collections.abc import Callable, Sequence

from wlcp_framework.files.tables.labels import Word, is_heading
from wlcp_framework.files.tables.numerals import is_number, is_word
from wlcp_framework.files.tables.rows import Row
from wlcp_framework.values.errors import InputError

# A line such as "Year, 2024" above a wider table is part of its title.
TITLE_CELLS = 2
_REMARK = re.compile(r"#(?!n/a|[a-z/0]+[!?])|//|%|(sources?|notes?)\s*:", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*(©].*|(\S+\s+){3}.*", re.DOTALL)
_SECOND = "row {}: a second table begins here; choose one with --header and its first row's number"
# A series may open with a few holidays.
_OPENING = 5


def has_number(row: Row) -> bool:
    """Whether any cell is a number."""
    return any(map(is_number, row.cells))


def is_comment(row: Row) -> bool:
    """Whether a row is marked as a remark. One such as "#1, 5, 7" is data, though."""
    remark = _REMARK.match(row.cells[0]) and not any(map(is_number, row.cells[1:]))
    return bool(remark or re.match(r"# [^\d\s]", " ".join(row.cells[:2])))


def is_wordy(row: Row) -> bool:
    """Whether a row is text, and not a name with its values missing."""
    return not has_number(row) and any(map(is_word, row.cells[1:] or row.cells))


def may_head(row: Row, width: int) -> bool:
    """Whether a row is text, and more than a title, though it may lack a name or two."""
    if not is_wordy(row) or (is_comment(row) and len(row.cells) != width):
        return False
    if row.filled == 1:
        return len(row.cells) >= width
    return len(row.cells) >= min(width - 1, TITLE_CELLS + 1) or any(map(is_heading, row.cells))


def first_series(
    body: Sequence[Row], head: Sequence[Row], period: Callable[[Row], str], chosen: int | None
) -> list[Row]:
    """The periods down to a new header. Under the old one, they go on if they are new and alike."""
    opening = [row for row in body[:_OPENING] if period(row)] or body[:1]
    figures = {j for row in opening for j, cell in enumerate(row.cells) if j and is_number(cell)}
    texts = [j for j in range(len(opening[0].cells)) if j not in figures]
    kept: list[Row] = []
    seen: set[tuple[str, ...]] = set()
    paused = 0
    for above, row in zip([body[0], *body], body, strict=False):
        stamp = period(row)
        valued = any(is_number(row.cell(j)) for j in figures)
        entry = (stamp, *(row.cell(j) for j in texts if not j or is_word(row.cell(j))))
        apart = paused or row.number > above.number + 1
        text = not stamp and kept and is_wordy(row)
        headed = text and row.filled > 1 and row.cells not in (heading.cells for heading in head)
        if headed or (
            stamp and apart and kept and _form(stamp) != _form(period(kept[-1]) or stamp)
        ):
            break
        if text:
            paused = paused or row.number
        elif stamp and paused and entry in seen:
            if len(texts) == len(figures) == 1 and not chosen:  # Each may hold one asset.
                raise InputError(_SECOND.format(paused))
            break
        elif stamp and (valued or not any(is_word(row.cell(j)) for j in figures)):
            kept.append(row)
            seen.add(entry)
            paused = 0
        elif not stamp and valued and not paused:
            # A label with a digit may be a date gone wrong, which must not pass unseen.
            mistyped = re.search(r"\d", row.cells[0]) and not Word.STATISTIC(row.cells[0])
            joined = row.number <= above.number + 1 and kept and kept[-1] is above
            if Word.BUDGET(row.cells[0]) or (joined and mistyped and len(row.cells) > max(figures)):
                kept.append(row)
    return kept


def _form(stamp: str) -> int:
    """What tells days from months and years: how many numbers they have, or how many digits."""
    return max(len(stamp), len("yyyy")) if stamp.isdigit() else len(re.findall(r"\d+", stamp))


def first_block(body: list[Row], width: int, chosen: int | None) -> list[Row]:
    """The rows down to any footnotes, or to a second block if the first was asked for."""
    last = max(k for k, row in enumerate(body) if has_number(row))
    gap = False
    for k, row in enumerate(body[1:], 1):
        gap = row.number > body[k - 1].number + 1 or (gap and not has_number(body[k - 1]))
        if k < last and gap and may_head(row, min(width, len(body[k + 1].cells))):
            if not chosen:
                raise InputError(_SECOND.format(row.number))
            return body[: max(i for i in range(k) if has_number(body[i]) or not i) + 1]
        footnote = (gap and " " in row.cells[0]) or _FOOTNOTE.fullmatch(row.cells[0])
        if k > last and footnote and width > 1 and is_wordy(row):
            return body[:k]
    return body
