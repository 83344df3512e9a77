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
    if len(head) > 1 and not any(map(head[-1].cell, columns)):  # It heads only the rows' names.
        head = head[:-1]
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
    # Known headings mark the header. Otherwise it is the last row, bar one of units.
    known = [row for row in apart if any(map(is_heading, row.cells))]
    others = [row for row in apart if not known or row.number > known[0].number]
    others = [row for row in others if row is apart[0] or not Word.UNIT(row.cells[0])]
    best = known[0] if known else others[-1]
    if not timed and len(columns) > 1 and len(others) + bool(known) > 1:
        raise InputError(
            f"row {(known or others)[0].number} and row {others[-1].number} could each be the "
            f"header, as neither holds a number; mend the row, or give --header {others[-1].number}"
        )
    leave_out([row for row in head if row is not best], "not the columns' names")
    return levels[best.number]


def _refuse(header: Row, body: Sequence[Row], columns: Sequence[int], names: list[str]) -> NoReturn:
    for k, (j, name) in enumerate(zip(columns, names, strict=True)):
        if not name:
            row = next((row for row in body if row.cell(j)), header)
            raise InputError(
                f"{place(row.number, j)}: {row.cell(j)!r:.40} has no name above it in the header, "
                f"row {header.number}. If it is part of a number with a comma, quote that number; "
                "if the header lacks a cell above the rows' names, give --names"
            )
        if name in names[:k]:
            break
    raise InputError(
        f"{place(header.number, j)}: "
        f"the name {name!r:.60} is in column {columns[names.index(name)] + 1} too"
    )
