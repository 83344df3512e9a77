"""Find the header and the data among a file's rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest

from wlcp_framework.files.dates import are_dates
from wlcp_framework.files.labels import (
    could_be_labels,
    is_count,
    is_heading,
    is_name_heading,
    key,
)
from wlcp_framework.files.numerals import is_missing, is_number, is_word
from wlcp_framework.files.rows import LOG, Row, place, trimmed
from wlcp_framework.values.errors import InputError

_REMARK = re.compile(r"#(?!n/a|[a-z/0]+[!?])|//|%|(sources?|notes?)\s*:", re.IGNORECASE)
_COMMENTED_OUT = re.compile(r"# [^\d\s]")
_FOOTNOTE = re.compile(r"[*(©].*|(\S+\s+){3}.*", re.DOTALL)
_RULE = re.compile(r"[-=_*:+]{3,}|```\w*|")
_UNIT = re.compile(r"|-|units?|[(\[].*[)\]]", re.IGNORECASE)
# A line such as "Year, 2024" above a wider table is part of its title.
_TITLE_CELLS = 2
_TITLE_ROWS = 20


def split_header(
    rows: Sequence[Row], chosen: int | None, suspicious: bool
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data. A title above them is dropped."""
    rows = [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]
    counts = Counter(len(row.cells) for row in rows if _has_number(row) and not _is_comment(row))
    if not counts:
        raise InputError("it holds no row of numbers")
    width = max(counts, key=lambda length: (counts[length], length))
    if chosen:
        start = next((k for k, row in enumerate(rows) if row.number == chosen), None)
        if start is None:
            raise InputError(f"--header is {chosen}, but that row is empty")
    else:
        start = _find(rows, width, chosen is None, suspicious)
    if start is None:
        header, body = None, rows[_first_data(rows) :]
    else:
        header, body = rows[start], rows[start + 1 :]
    body = [row for row in body if not _is_comment(row)]
    while len(body) > 1 and _is_footer(body[-1], body[-2], width):
        LOG.warning("row %d (%.40r) is left out as a footnote", body[-1].number, body[-1].cells[0])
        body.pop()
    while header is not None and body and _is_units(body[0]):
        LOG.warning("row %d holds no number, and is left out as units", body.pop(0).number)
    if not body:
        raise InputError("there is no row of numbers below the header")
    if header is not None and start and rows[start - 1].number == header.number - 1:
        header = _merged(header, rows[start - 1])
    return (None if header is None else _aligned(header, body, width)), body


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_comment(row: Row) -> bool:
    """A row such as "#1, 5, 7" is data, though."""
    if _COMMENTED_OUT.match(" ".join(row.cells[:2])):
        return True
    return bool(_REMARK.match(row.cells[0])) and not any(map(is_number, row.cells[1:]))


def _is_footer(row: Row, above: Row, width: int) -> bool:
    """A lone name may be a row with every cell missing, but a sentence or a line apart is not."""
    apart = row.number > above.number + 1 and " " in row.cells[0]
    lone = len(row.cells) == 1 < width and is_word(row.cells[0])
    return lone and (apart or _FOOTNOTE.fullmatch(row.cells[0]) is not None)


def _is_wordy(row: Row) -> bool:
    return not _has_number(row) and any(map(is_word, row.cells[1:] or row.cells))


def _is_units(row: Row) -> bool:
    return not _has_number(row) and (_UNIT.fullmatch(row.cells[0]) is not None or _repeats(row))


def _repeats(row: Row) -> bool:
    return row.filled > 1 and len(set(filter(None, row.cells))) == 1 and _is_wordy(row)


def _first_data(rows: Sequence[Row]) -> int:
    """Without a header, only lines of text are a title: any other may be data with gaps."""
    first = next(k for k, row in enumerate(rows) if not _is_wordy(row) and not _is_comment(row))
    if first and not _is_comment(above := rows[first - 1]):
        LOG.warning("row %d (%.40r) is left out as a title", above.number, above.cells[0])
    return first


def _find(rows: Sequence[Row], width: int, allowed: bool, suspicious: bool) -> int | None:
    if not allowed:
        return None
    numeric = [k for k, row in enumerate(rows) if _has_number(row) and not _is_comment(row)]
    first = next((k for k in numeric if not _is_metadata(rows[k], width)), numeric[0])
    worded = [k for k in range(first) if _is_wordy(rows[k]) and _spans(rows[k], rows[first], width)]
    if worded:
        return _best(rows, worded)
    for k, row in enumerate(rows[:_TITLE_ROWS]):
        headed = _is_wordy(row) and len(row.cells) == width and any(map(is_heading, row.cells))
        if headed and first < k < numeric[-1] and all(_is_title(r, row) for r in rows[:k]):
            return k
    below = [row for row in rows[first + 1 :] if not _is_comment(row)]
    return first if below and _names_by_number(rows[first], below, suspicious) else None


def _is_metadata(row: Row, width: int) -> bool:
    return len(row.cells) <= _TITLE_CELLS < width


def _is_title(row: Row, header: Row) -> bool:
    """Whether a line above a header is not shaped like the data below it."""
    return row.filled < header.filled or any(map(is_word, row.cells[1:]))


def _spans(row: Row, data: Row, width: int) -> bool:
    """Whether a line of text is more than a title, though it may lack a name or two."""
    extent = min(width, len(data.cells))
    if _is_comment(row) and len(row.cells) != width:
        return False
    if row.filled == 1:
        return len(row.cells) >= extent and data.filled <= 2
    return len(row.cells) >= min(extent - 1, _TITLE_CELLS + 1) or any(map(is_heading, row.cells))


def _best(rows: Sequence[Row], candidates: list[int]) -> int:
    """Of several lines of text, the one that names the columns."""
    widest = max(len(rows[k].cells) for k in candidates)
    tests: tuple[Callable[[Row], bool], ...] = (
        lambda row: len(row.cells) == widest,
        lambda row: not _is_comment(row),
        lambda row: any(map(is_heading, row.cells)),
        lambda row: not _repeats(row) and not _UNIT.fullmatch(row.cells[-1]),
        lambda row: "" not in row.cells[-row.filled :],
        lambda row: widest > 1 or not any(map(str.isdigit, row.cells[0])),
    )
    for test in tests:
        candidates = [k for k in candidates if test(rows[k])] or candidates
    if len(candidates) > 1 and widest > 1:
        one, other = (rows[k].number for k in candidates[-2:])
        raise InputError(
            f"row {one} and row {other} could each be the header, as neither holds a number; "
            f"mend the row, or give --header {other}"
        )
    return candidates[-1]


def _names_by_number(row: Row, below: Sequence[Row], suspicious: bool) -> bool:
    """Whether the first row is a header although it holds numbers."""
    margin = min(next(j for j, cell in enumerate(r.cells) if cell) for r in (row, *below))
    corner, rest = row.cell(margin), row.cells[margin + 1 :]
    side = [other.cell(margin) for other in below]
    coded = not any(is_number(cell) and not cell.isdigit() for cell in rest)
    if rest and (is_name_heading(corner) or any(map(is_heading, rest))):
        return True
    if rest and coded and is_heading(corner):
        return True
    if rest and are_dates(side) and not are_dates([corner]):
        return True
    counted = (
        side[0] in ("0", "1") and is_count(side) and (is_count(rest) or any(map(is_word, rest)))
    )
    if not corner and (
        counted or all(map(is_word, side)) or [*map(key, rest)] == [*map(key, side)]
    ):
        return True
    cells = rest if is_word(side[0]) or is_word(corner) else row.cells[margin:]
    others = (cell for other in below for cell in other.cells[margin + 1 :])
    if suspicious and could_be_labels(cells, others):
        raise InputError(
            f"{place(row.number, margin)}: this row ({', '.join(cells[:3])}, ...) may hold data, "
            f"or numbers that name the columns; give --header {row.number} or --header none"
        )
    return False


def _merged(header: Row, above: Row) -> Row:
    """A heading such as "budget" that is merged over two rows is saved in the upper one."""
    tall = [cell if above.filled > 1 and is_heading(cell) else "" for cell in above.cells]
    pairs = zip_longest(header.cells, tall, fillvalue="")
    return Row(header.number, trimmed(cell or upper for cell, upper in pairs))


def _aligned(header: Row, body: Sequence[Row], width: int) -> Row:
    """The header over the columns that it names."""
    cells = list(header.cells)
    if cells[0] == "#" and len(cells) > width:  # numpy.savetxt writes "# a b".
        cells.pop(0)
    cells[0] = cells[0].removeprefix("# ")
    # R writes no heading above the rows' names.
    named = all(not is_number(row.cells[0]) and not is_missing(row.cells[0]) for row in body)
    if named and len(cells) == width - 1 and cells[0] and not is_heading(cells[0]):
        cells.insert(0, "")
    return Row(header.number, cells)
