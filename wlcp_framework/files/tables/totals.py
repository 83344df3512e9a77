"""Totals and means that people add to a table. Only a heading makes a row or a column one."""

import re
from collections.abc import Sequence

import numpy as np

from wlcp_framework.files.source import LOG
from wlcp_framework.files.tables.labels import Word, doubt, heading, is_kept
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table
from wlcp_framework.values.arrays import Vector

# These may be names like any other, and are totals only if the numbers bear that out.
_PERHAPS_TOTAL = re.compile(r"(total|sum) .*|.* total|all|overall")
# A total of unrounded numbers misses the sum of their rounded forms by up to this share.
_ROUNDED_SUM = 0.02
_MOST_STATISTICS = 5
# Among fewer numbers than this, a row is often the sum or the mean of the others by design.
_FEWEST_SUMMED = 6
_FEWEST_AVERAGED = 12


def without_totals(table: Table, options: TableOptions) -> Table:
    """The table less each row and column that is called a total or a mean, and is one."""
    rows = _totals(table.values, table.rows or (), options)
    return table.without(rows, _totals(table.values.T, table.columns or (), options))


def _totals(values: Vector, names: Sequence[str], options: TableOptions) -> list[int]:
    words = {k: heading(name) for k, name in enumerate(names) if not is_kept(name, options)}
    certain = [k for k, word in words.items() if Word.TOTAL(word) or Word.MEAN(word)]
    found = []
    for k in certain + [k for k, word in words.items() if _PERHAPS_TOTAL.fullmatch(word)]:
        others = np.nan_to_num(np.delete(values, [k, *certain], axis=0))
        if len(others) < (1 if k in certain else 2):
            continue
        kind = "mean" if Word.MEAN(words[k]) else "sum"
        with np.errstate(all="ignore"):
            missed = abs(values[k] * (len(others) if kind == "mean" else 1) - others.sum(axis=0))
            agrees = not (missed > _ROUNDED_SUM * abs(others).sum(axis=0)).any()
        if agrees:
            LOG.warning("%r is the %s of the others, and is left out", names[k], kind)
            found.append(k)
        elif k in certain:
            doubt([names[k]], f"is not the {kind} of the others", options)
    return found


def doubt_summaries(values: Vector, names: Sequence[str], options: TableOptions) -> None:
    """Refuse last rows, if one is the sum or the mean of those above to its last digit."""
    most = _MOST_STATISTICS if len(values) > _FEWEST_AVERAGED else 1
    for k in range(max(2, len(values) - most), len(values)):
        above = values[:k]
        with np.errstate(all="ignore"):
            units = _last_digit(above), _last_digit(values[k:])
            room = np.minimum(max(units), _ROUNDED_SUM * above.std(axis=0))
            figures = {"sum": above.sum(axis=0)} if above.size >= _FEWEST_SUMMED else {}
            if units[1] < units[0] or above.size >= _FEWEST_AVERAGED:
                figures["mean"] = above.mean(axis=0)
            for kind, figure in figures.items() if np.count_nonzero(room) > 1 else ():
                if (abs(values[k:] - figure) <= room).all(axis=1).any():
                    doubt(
                        names[k:],
                        f"may be a statistic of the others, such as their {kind}",
                        options,
                    )


def _last_digit(values: Vector) -> float:
    return next((0.1**d for d in range(10) if (values.round(d) == values).all()), 1e-9)
