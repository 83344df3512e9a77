"""Leave out the totals that people add to a table."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from wlcp_framework.files.tables.labels import Word, heading
from wlcp_framework.files.tables.rows import LOG
from wlcp_framework.files.tables.table import Table
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

# These may be names like any other, and are totals only if the numbers say so.
_PERHAPS_TOTAL = re.compile(r"(total|sum) .*|.* total|all|overall")
# A total of unrounded numbers misses the sum of their rounded forms by up to this share.
_ROUNDED_SUM = 0.02
# Chance seldom brings a row this near to the mean of a few others, as a share of their spread.
_NEAR = 0.03
_FEW = 4
_MANY = 8
_STATISTICS: tuple[Any, ...] = (
    np.mean,
    np.std,
    partial(np.std, ddof=1),
    np.median,
    np.min,
    np.max,
    np.sum,
)


def without_totals(table: Table, keep: Sequence[str] = (), *, strict: bool = True) -> Table:
    """The table less each row or column that is called a total or a mean, and is one.

    One that is not is an error if `strict`, and otherwise data: a firm may be so called.
    """
    rows = _totals(table.values, table.rows or (), keep, strict)
    return table.without(rows, _totals(table.values.T, table.columns or (), keep, strict))


def without_last_summary(table: Table) -> Table:
    """A last row may be the mean or the sum of the others under any name, or under none."""
    if len(table.values) < 3 or not np.isfinite(table.values).all():
        return table
    if count := _statistics_at_end(table.values):
        rows = range(len(table.values) - count, len(table.values))
        return table.leaving(rows, "the mean and other statistics of the rows above")
    others = table.values[:-1]
    last = table.values[-1]
    nameless = bool(table.rows and not table.rows[-1] and table.rows[0])
    with np.errstate(all="ignore"):
        spread = others.std(axis=0)
        for kind, figure in (("mean", others.mean(axis=0)), ("sum", others.sum(axis=0))):
            room = _NEAR * spread + nameless * _ROUNDED_SUM * abs(figure)
            if (abs(last - figure) <= room).all() and (nameless or (spread > 0).sum() > 1):
                # Among small whole numbers, a buyer may be the average one by design.
                rare = (last % 1).any() or (kind == "sum" and len(others) >= _FEW)
                enough = len(others) + len(last) > _FEW + 1 or not (others % 1).any()
                if nameless or (rare and enough):
                    return table.leaving([len(others)], f"the {kind} of the other rows")
                LOG.warning("the last row is the %s of the others, but is read as data", kind)
    return table


def mean_columns(values: Vector) -> list[int]:
    """The columns that are the mean of the others in every complete row."""
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _MANY or values.shape[1] < 3:
        return []
    # The mean of the others is then the mean of all.
    missed = np.abs(values - values.mean(axis=1, keepdims=True))
    near = (missed < _NEAR * values.std(axis=1, keepdims=True)) | (missed == 0)
    found: list[int] = np.flatnonzero(near.all(axis=0)).tolist()
    return found if len(found) == 1 else []


def _statistics_at_end(values: Vector) -> int:
    """How many rows end the table as a block of statistics that has the mean among them."""
    for count in range(min(len(_STATISTICS), len(values) - _MANY), 1, -1):
        data = values[:-count]
        block = values[-count:]
        with np.errstate(all="ignore"):
            figures = np.array([statistic(data, axis=0) for statistic in _STATISTICS])
            spread = data.std(axis=0)
            varied = np.count_nonzero(spread) > 1
            matches = (abs(block[:, None] - figures) <= _NEAR * spread).all(axis=2)
        if matches.any(axis=1).all() and matches[:, 0].any() and (block % 1).any() and varied:
            return count
    return 0


def _totals(values: Vector, names: Sequence[str], keep: Sequence[str], strict: bool) -> list[int]:
    words = {k: heading(name) for k, name in enumerate(names) if name not in keep}
    certain = [k for k, word in words.items() if Word.TOTAL(word) or Word.MEAN(word)]
    found = []
    for k in certain + [k for k, word in words.items() if _PERHAPS_TOTAL.fullmatch(word)]:
        others = np.nan_to_num(np.delete(values, [k, *certain], axis=0))
        if len(others) < (1 if k in certain else 2):
            continue
        kind, count = ("mean", len(others)) if Word.MEAN(words[k]) else ("sum", 1)
        with np.errstate(all="ignore"):
            missed = np.abs(count * values[k] - others.sum(axis=0))
            agrees = not (missed > _ROUNDED_SUM * np.abs(others).sum(axis=0)).any()
        doubt = f"{names[k]!r} is not the {kind} of the others"
        if agrees:
            LOG.warning("%r is the %s of the others, and is left out", names[k], kind)
            found.append(k)
        elif k in certain and strict:
            raise InputError(f"{doubt}; leave it out with --ignore {names[k]!r}, or rename it")
        elif k in certain:
            LOG.warning("%s, so it is read as data; --ignore leaves it out", doubt)
    return found
