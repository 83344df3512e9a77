"""Find the columns of a table that hold no data: names, dates, times and counts."""

import re
from collections.abc import Mapping, Sequence

from wlcp_framework.files.tables.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    are_dates,
    is_calendar,
    is_clock,
    is_date,
)
from wlcp_framework.files.tables.labels import Word, could_be_labels, heading, is_heading, is_whole
from wlcp_framework.files.tables.numerals import (
    is_missing,
    is_monotonic,
    is_number,
    is_word,
    numbers,
)
from wlcp_framework.files.tables.rows import LOG, Row, place
from wlcp_framework.values.errors import InputError

# Sorted numbers that all have this many digits, beside far shorter ones, are probably codes.
_CODE_DIGITS = 4
# So many numbers may be sorted by chance.
_FEW = 4
_HEADINGS = (Word.NAME, Word.TIME, Word.COUNTER)

Labels = Mapping[int, list[str]]


def label_columns(
    body: Sequence[Row],
    headings: Mapping[int, str | None],
    names: bool | None,
    suspicious: bool,
    timed: bool,
) -> Labels:
    """The cells of each such column, by its index. With no header, a heading is None."""
    first = next(iter(headings))
    found = {}
    # A symmetric square is a matrix, whose columns may be as regular as they like.
    top = [j for j in headings if is_number(body[0].cell(j))]
    if len(top) == len(body):
        timed = timed and any(body[0].cell(j) != body[k].cell(top[0]) for k, j in enumerate(top))
    for j, name in headings.items():
        cells = [row.cell(j) for row in body]
        if j == first and names is not None:
            labels = names
        else:
            labels = names is not False and _are_labels(cells, name, j == first, timed)
        if labels:
            found[j] = cells
    if suspicious and names is None and first not in found and len(headings) > 1:
        _refuse_if_doubtful(body, headings)
    return found


def _are_labels(cells: Sequence[str], name: str | None, first: bool, timed: bool) -> bool:
    title = "unheaded" if name is None else name
    if Word.BUDGET(title):
        return False
    if not first and is_number(cells[0]) and not any(word(title) for word in _HEADINGS):
        ticks = [cell for cell in cells if cell[-1:].isdigit()] if timed else []
        return is_clock(ticks, False) or is_calendar(ticks)
    if Word.REMARK(title) and not any(map(is_number, cells)):
        return True
    present = [cell for cell in cells if not is_missing(cell)]
    if words := [cell for cell in present if not is_number(cell)]:
        if Word.NAME(title) or (timed and first and is_heading(title)):
            return True
        # "5 kg" and "1,2,3" are numbers gone wrong, not names.
        units = {re.sub(r"[\d.,+ -]", "", cell) for cell in words}
        figures = all(re.search(r"\d", cell) for cell in words) and not is_heading(title)
        figures = figures and not (timed and _FEW * len(set(words)) < len(words))  # Codes repeat.
        wrong = figures and not (first and (len(units) > 1 or words[0][0] not in "0123456789+-"))
        alone = len(words) == len(present) and (len(cells) > 1 or is_heading(title))
        placed = (first or alone) and not wrong
        return 2 * len(words) > len(present) and (placed or is_date(words[0]) or ":" in words[0])
    return bool(present) and _are_counts(present, title, first, timed)


def _are_counts(cells: Sequence[str], title: str, first: bool, timed: bool) -> bool:
    """Whether numbers stand for names or times."""
    if timed and (is_clock(cells, first) or is_calendar(cells)):
        return True
    if not (first or any(word(title) for word in _HEADINGS)):
        return False
    whole = all(map(is_whole, cells))
    unique = len(set(cells)) == len(cells) > 1
    large = numbers(cells).min() >= FIRST_YEAR
    ordered = is_monotonic(cells)
    if timed and ((whole and Word.CALENDAR(title)) or ((whole or large) and Word.TIME(title))):
        return True
    # Above a few small numbers, "date" is a fruit and "T" is one of the letters that name goods.
    if heading(title) in ("date", "i", "n", "t") and not large:
        return first and ordered and (cells[0] in "01" or len(cells) > _FEW) and (whole or timed)
    if Word.NAME(title):
        return (whole and (first or unique or timed)) or (ordered and unique)
    if (
        whole
        and unique
        and re.fullmatch(r"unnamed \d+.*|" if first else r"unnamed \d+", heading(title))
    ):
        return True
    dated = len(cells) > (1 if whole else 2) and are_dates(cells)
    counted = (first or timed) and Word.COUNTER(title) and whole and ordered
    return counted or (first and dated and (ordered or timed or not whole))


def row_names(labels: Labels, headings: Mapping[int, str | None], width: int) -> list[str]:
    """The best column; or several together, where it repeats as first names and years do."""
    titles = {j: headings[j] or "" for j in labels}
    worded = [j for j, cells in labels.items() if any(map(is_word, cells))]
    dated = [j for j in worded if is_date(labels[j][0])]
    coded = [j for j in labels if j not in worded and is_number(labels[j][0])]
    timed = [j for j in coded if Word.TIME(titles[j]) or _tells_time(labels[j], titles[j])]
    calendar = [j for j in labels if Word.CALENDAR(titles[j])]
    calendar += [j for j in coded if not Word.NAME(titles[j]) and _is_part_of_date(labels[j])]
    calendar = sorted({*calendar})
    hours = [j for j in worded if j not in dated and re.match(r"\d\d?:\d\d", labels[j][0])]
    hours += [
        j for j in timed if heading(titles[j]) == "time" and len(labels[j][0]) <= len("hhmmss")
    ]
    named = [j for j in worded if j in dated or Word.NAME(titles[j])]
    used = [(named + worded + timed + [*labels])[0]]
    if len(set(labels[used[0]])) < len(labels[used[0]]):
        times = [dated[:1] + hours] if dated else [calendar, *([j] for j in timed)]
        if times := [group for group in times if group]:
            used = max(times, key=lambda group: len({*zip(*map(labels.get, group), strict=True)}))
        elif width > 1:
            used = [*labels]
    _refuse_other_dates(labels, dated or timed, [j for j in headings if j not in labels])
    if spare := [f"{j + 1} ({titles[j] or labels[j][0]:.30})" for j in labels if j not in used]:
        LOG.warning("column %s: text, a time or a count, and not read as data", ", ".join(spare))
    joint = "-" if used is calendar else " "
    return [joint.join(parts).strip() for parts in zip(*(labels[j] for j in used), strict=True)]


def _refuse_other_dates(labels: Labels, dated: Sequence[int], data: Sequence[int]) -> None:
    """Series that stand side by side, each beside dates of its own, need not be in step."""
    for j in dated[1:]:
        between, after = (
            any(a < k < b for k in data) for a, b in ((dated[0], j), (j, data[-1] + 1))
        )
        pairs = zip(labels[dated[0]], labels[j], strict=True)
        if between and after and any(a != b and b for a, b in pairs):
            raise InputError(
                f"columns {dated[0] + 1} and {j + 1} hold different dates; put every series "
                "beside one column of dates, or leave a column out with --ignore"
            )


def _is_part_of_date(cells: Sequence[str]) -> bool:
    return is_calendar(cells) and int(max(cells, key=int)) <= LAST_YEAR


def _tells_time(cells: Sequence[str], title: str) -> bool:
    """A small number that never repeats only counts the rows."""
    counts = numbers(cells[:1])[0] < FIRST_YEAR and len(set(cells)) == len(cells)
    return not (counts or Word.NAME(title))


def _refuse_if_doubtful(body: Sequence[Row], headings: Mapping[int, str | None]) -> None:
    column, second, *rest = headings
    cells = [row.cell(column) for row in body]
    others = (cell for row in body for cell in row.cells[column + 1 :])
    short = all(len(cell) < _CODE_DIGITS - 1 for row in body for cell in row.cells[column + 1 :])
    alike = all(len(cell) == len(cells[0]) >= _CODE_DIGITS and is_whole(cell) for cell in cells)
    coded = len(cells) > 2 and short and alike and is_monotonic(cells)
    # Goods do not usually stand on both sides of the budgets.
    coded = coded or bool(rest and Word.BUDGET(headings[second] or "") and is_whole(cells[0]))
    if not Word.BUDGET(headings[column] or "") and (coded or could_be_labels(cells, others)):
        raise InputError(
            f"{place(body[0].number, column)}: this column ({', '.join(cells[:3])}, ...) may hold "
            "data, or numbers that stand for names or dates; give --names or --no-names"
        )
