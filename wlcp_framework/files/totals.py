"""Leave out the totals that people add to a table."""

import re
from collections.abc import Sequence

import numpy as np

from wlcp_framework.files.labels import heading
from wlcp_framework.files.rows import LOG
from wlcp_framework.files.table import Table
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

_TOTAL = re.compile(r"(grand )?(total|sum)s?|summe|gesamt")
# A total of unrounded numbers misses the sum of their rounded forms by up to this share.
_ROUNDED_SUM = 0.02


def without_totals(table: Table, keep: Sequence[str] = (), *, strict: bool = True) -> Table:
    """The table less a row or a column that is called a total and is the sum of the others.

    One that is not their sum is an error if `strict`, and otherwise data: a firm may be so called.
    """
    rows = _totals(table.values, table.rows or (), keep, strict)
    return table.without(rows, _totals(table.values.T, table.columns or (), keep, strict))


def _totals(values: Vector, names: Sequence[str], keep: Sequence[str], strict: bool) -> list[int]:
    for k, name in enumerate(names):
        if not _TOTAL.fullmatch(heading(name)) or name in keep or len(values) == 1:
            continue
        with np.errstate(all="ignore"):
            others = np.nan_to_num(np.delete(values, k, axis=0))
            missed = np.abs(values[k] - others.sum(axis=0))
            if not (missed > _ROUNDED_SUM * np.abs(others).sum(axis=0)).any():
                LOG.warning("%r is the sum of the others, and is left out", name)
                return [k]
        doubt = f"{name!r} is not the sum of the others"
        if strict:
            raise InputError(f"{doubt}; leave it out with --ignore {name!r}, or rename it")
        LOG.warning("%s, so it is read as data; --ignore leaves it out", doubt)
    return []
