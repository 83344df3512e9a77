"""The columns' names, from one row of headings or from several."""

from collections.abc import Sequence
from typing import NoReturn

from wlcp_framework.files.tables.labels import CROSS, Word, is_heading
from wlcp_framework.files.tables.rows import Row, leave_out, place, unmerged
from wlcp_framework.values.errors import InputError


def column_names(
    head: Sequence[Row], body: Sequence[Row], columns: Sequence[int], timed: bool
) -> list[str]:
    """The row that tells the columns apart. Where none does, the rows do so together."""
    upper = {r.number: unmerged([*map(r.cell, range(columns[-1] + 1))]) for r in head[:-1]}
    levels = {number: [cells[j] for j in columns] for number, cells in upper.items()}
    # A heading that is merged over two rows is saved in the upper one.
    lowest = [next((r.cell(j) for r in head[::-1][:2] if r.cell(j)), "") for j in columns]
    levels[head[-1].number] = lowest
    apart = [row for row in head if len({*levels[row.number]} - {""}) == len(columns)]
    varied = [names for names in levels.values() if len(set(names)) > 1 and all(names)]
    crossed = [CROSS.join(parts) for parts in zip(*varied, strict=True)]
    if not apart:
        crosses = len(varied) > 1 and len(set(crossed)) == len(columns)
        return crossed if crosses else _refuse(head[-1], body, columns, lowest)
    best = _best(apart, timed or len(columns) == 1)
    leave_out([row for row in head if row is not best], "not the columns' names")
    return levels[best.number]


def _best(rows: Sequence[Row], sure: bool) -> Row:
    """Unless the caller is `sure` that none of the rows is data, one must stand out."""
    widest = max(len(row.cells) for row in rows)
    rows = [row for row in rows if len(row.cells) == widest]
    best = next((row for row in rows[::-1] if any(map(is_heading, row.cells))), None)
    others = [row for row in rows if not best or row.number > best.number]
    others = [row for row in others if row is rows[0] or not Word.UNIT(row.cells[0])]
    if not sure and len(others) + (best is not None) > 1:
        one = (best or others[-2]).number
        other = others[-1].number
        raise InputError(
            f"row {one} and row {other} could each be the header, as neither holds a number; "
            f"mend the row, or give --header {other}"
        )
    return best or others[-1]


def _refuse(header: Row, body: Sequence[Row], columns: Sequence[int], names: list[str]) -> NoReturn:
    for k, (j, name) in enumerate(zip(columns, names, strict=True)):
        if not name:
            row = next((row for row in body if row.cell(j)), header)
            raise InputError(
                f"{place(row.number, j)}: {row.cell(j)!r:.40} has no name above it in the header, "
                f"row {header.number}. If it is part of a number with a comma, quote that number"
            )
        if name in names[:k]:
            break
    raise InputError(
        f"{place(header.number, j)}: "
        f"the name {name!r:.60} is in column {columns[names.index(name)] + 1} too"
    )
