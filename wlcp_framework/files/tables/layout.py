"""Find a file's block of data, and the rows of headings above it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, takewhile

from wlcp_framework.files.tables.dates import are_dates, is_date
from wlcp_framework.files.tables.labels import Word, could_be_labels, is_count, is_heading, key
from wlcp_framework.files.tables.numerals import is_missing, is_number, is_word
from wlcp_framework.files.tables.rows import Row, TableOptions, leave_out, place
from wlcp_framework.values.errors import InputError

_RULE = re.compile(r"[-=_*:+]{3,}|```\w*|")
_REMARK = re.compile(r"#(?!n/a|[a-z/0]+[!?])|//|%|(sources?|notes?)\s*:", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*(©].*|(\S+\s+){3}.*", re.DOTALL)
_SECOND = (
    "row {0}: a second table begins here; choose one with --header and its first row's number, "
    "or if the table goes on give --ignore 'row {0}'"
)
# So many rows show what a column holds, and a title has no more.
_SAMPLE_ROWS = 40
# A line such as "Year, 2024" above a wider table is part of its title.
_TITLE_CELLS = 2


def split_layout(
    rows: Sequence[Row], options: TableOptions, suspicious: bool, timed: bool
) -> tuple[list[Row], list[Row]]:
    """The rows of headings, if any, and those of data. `timed` rows may stand for periods."""
    chosen = options.get("header")
    rows = [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]
    ignored = {*map(key, options.get("ignore", ()))}
    rows = [row for row in rows if f"row {row.number}" not in ignored]
    if chosen and chosen not in (row.number for row in rows):
        raise InputError(f"--header is {chosen}, but that row is empty")
    below = [row for row in rows if row.number > (chosen or 0) and not _is_comment(row)]
    if not (numeric := list(filter(_has_number, below))):
        raise InputError("it holds no row of numbers" + (" below the header" if chosen else ""))
    counts = Counter(len(row.cells) for row in numeric[:_SAMPLE_ROWS])
    width = max(counts, key=lambda length: (counts[length], length))
    dates = _date_column(numeric[:_SAMPLE_ROWS], width) if timed else None
    if chosen is not None:
        head = [row for row in rows if row.number == chosen]
    elif dates is not None:
        head = _head_of_series(rows, next(r for r in numeric if is_date(r.cell(dates))), width)
    else:
        head = _head(rows, numeric, width, suspicious)
    body = [row for row in below if not head or row.number > head[-1].number]
    # Text under a header may be data gone wrong, unless it is a row of units.
    while _is_wordy(body[0]) and (not head or dates is not None or _is_units(body[0])):
        body.pop(0)
    if head and is_missing(body[0].cells[0]) and not _has_number(body[0]):
        body = body[1:] if timed or is_word(body[1].cells[0]) else body
    if dates is not None:  # Files that were joined, and printed pages, repeat the header.
        body = [row for row in body if row.cells not in (heading.cells for heading in head)]
    body = _block(body, width, chosen) if dates is None else _series(body, dates, chosen)
    used = {row.number for row in (*head, *body)}
    others = [row for row in rows if row.number not in used and not _is_comment(row)]
    leave_out(others, "not part of the table")
    return [_aligned(row, body, width, options.get("names")) for row in head], body


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_comment(row: Row) -> bool:
    """Whether a row is marked as a remark. One such as "#1, 5, 7" is data, though."""
    remark = _REMARK.match(row.cells[0]) and not any(map(is_number, row.cells[1:]))
    return bool(remark or re.match(r"# [^\d\s]", " ".join(row.cells[:2])))


def _is_wordy(row: Row) -> bool:
    """Whether a row is text, and not a name with its values missing."""
    return not _has_number(row) and any(map(is_word, row.cells[1:] or row.cells))


def _is_units(row: Row) -> bool:
    """Whether a row gives units, or only heads the rows' names as pandas does below a header."""
    alike = row.filled > 1 and len(set(filter(None, row.cells))) == 1
    return alike or Word.UNIT(row.cells[0]) or (row.filled == 1 and is_heading(row.cells[0]))


def _may_head(row: Row, width: int) -> bool:
    """Whether a row is text, and more than a title, though it may lack a name or two."""
    if not _is_wordy(row) or (_is_comment(row) and len(row.cells) != width):
        return False
    if row.filled == 1:
        return len(row.cells) >= width
    return len(row.cells) >= min(width - 1, _TITLE_CELLS + 1) or any(map(is_heading, row.cells))


def _date_column(sample: Sequence[Row], width: int) -> int | None:
    for j in range(width):
        dates = [row.cell(j) for row in sample if is_date(row.cell(j))]
        if 2 * len(dates) > max(len(sample), 2) and (j in (0, width - 1) or is_word(dates[0])):
            return j
    return None


def _head_of_series(rows: Sequence[Row], first: Row, width: int) -> list[Row]:
    """The headings above the first period, where numbers can be names."""
    above = [row for row in rows if row.number < first.number]
    head = [row for row in above if _may_head(row, min(width, len(first.cells)))]
    full = [row for row in above if len(row.cells) >= width and _has_number(row)]
    return sorted(head + [row for row in full if is_heading(row.cells[0])]) or full[-1:]


def _head(rows: Sequence[Row], numeric: Sequence[Row], width: int, suspicious: bool) -> list[Row]:
    first = next((row for row in numeric if not len(row.cells) <= _TITLE_CELLS < width), numeric[0])
    above = [row for row in rows if row.number < first.number]
    if head := [row for row in above if _may_head(row, min(width, len(first.cells)))]:
        return head
    # Known headings mark the header even below a title that holds numbers.
    for k, row in enumerate(rows[:_SAMPLE_ROWS]):
        headed = _is_wordy(row) and len(row.cells) == width and any(map(is_heading, row.cells))
        titled = (r.filled < row.filled or any(map(is_word, r.cells[1:])) for r in rows[:k])
        if headed and first.number < row.number < numeric[-1].number and all(titled):
            return [row]
    below = [row for row in numeric if row.number > first.number]
    return [first] if below and _names_by_number(first, below, suspicious) else []


def _names_by_number(row: Row, below: Sequence[Row], suspicious: bool) -> bool:
    """Whether the first row is a header although it holds numbers, as its corner tells."""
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


def _block(body: list[Row], width: int, chosen: int | None) -> list[Row]:
    """The rows down to any footnotes, or to a second block if the first was asked for."""
    last = max(k for k, row in enumerate(body) if _has_number(row))
    gap = False
    for k, row in enumerate(body[1:], 1):
        gap = row.number > body[k - 1].number + 1 or (gap and not _has_number(body[k - 1]))
        if k < last and gap and _may_head(row, min(width, len(body[k + 1].cells))):
            if not chosen:
                raise InputError(_SECOND.format(row.number))
            return body[: max(i for i in range(k) if _has_number(body[i]) or not i) + 1]
        footnote = (gap and " " in row.cells[0]) or _FOOTNOTE.fullmatch(row.cells[0])
        if k > last and footnote and width > 1 and _is_wordy(row):
            return body[:k]
    return body


def _series(body: Sequence[Row], dates: int, chosen: int | None) -> list[Row]:
    """The rows down to the last date of the first block. Later blocks must not continue it."""
    form = _form(next(row.cell(dates) for row in body if is_date(row.cell(dates))))
    dated = [is_date(row.cell(dates)) and _form(row.cell(dates)) == form for row in body]
    end = next((k for k, row in enumerate(body) if _is_wordy(row) and not dated[k]), len(body))
    stamps = {row.cell(dates) for row in body[:end]}
    later = {row.cell(dates) for row in compress(body[end:], dated[end:])}
    if later and not chosen and (later - stamps or len(body[0].cells) == 2):
        raise InputError(_SECOND.format(body[end].number))
    last = max(compress(range(end), dated), default=0)
    # Right below the last date, rows with no label or with digits in it may be periods too.
    after = [k for k in range(last + 1, end) if body[k].number - body[last].number == k - last]
    doubtful = takewhile(lambda k: re.fullmatch(r"|.*\d.*", body[k].cell(dates)), after)
    budgets = [row for row in body[last + 1 :] if Word.BUDGET(row.cell(dates))]
    return [*body[: last + 1], *(body[k] for k in doubtful), *budgets]


def _form(stamp: str) -> int:
    """What tells days from months: how many numbers they have, or how many digits."""
    return len(stamp) if stamp.isdigit() else len(re.findall(r"\d+", stamp.partition(":")[0])[:3])


def _aligned(header: Row, body: Sequence[Row], width: int, names: bool | None) -> Row:
    """The header over the columns that it names: R writes none above the rows' names."""
    cells = header.cells[header.cells[0] == "#" and len(header.cells) > width :]  # "# a b"
    cells[0] = cells[0].removeprefix("# ")
    if len(cells) == width - 1 and cells[0]:
        side = [row.cell(0) for row in body]
        counted = len(side) > _TITLE_CELLS and is_count(side)
        named = names or counted or all(map(is_word, side)) or are_dates(side)
        # A heading such as "date" is in its place, unless the next column is what it promises.
        if named and (not is_heading(cells[0]) or (counted and is_word(body[0].cell(1)))):
            cells.insert(0, "")
    return Row(header.number, cells)
