"""Spread a long table, which has a row for each entry, into a column for each name."""

from collections.abc import Sequence

import attrs
import numpy as np

from wlcp_framework.files.source import LOG
from wlcp_framework.files.tables.labels import CROSS, Word, key
from wlcp_framework.files.tables.rows import unmerged
from wlcp_framework.files.tables.table import Table
from wlcp_framework.values.memory import require_matrix_memory


def widened(table: Table, absent: float = np.nan) -> Table:
    """A row for each name that repeats, if other columns tell its repeats apart."""
    rows = unmerged(table.rows or ())
    if len(set(rows)) == len(rows):
        return table
    texts = [_respelt(unmerged(cells)) for name, cells in table.labels if not Word.TIME(name)]
    texts = [cells for cells in texts if all(cells) and len(set(cells)) < len(rows)]
    texts = [cells for cells in texts if len({*zip(rows, cells, strict=True)}) > len(set(rows))]
    crossed = [CROSS.join(parts) for parts in zip(*texts, strict=True)]
    for keys in (*texts, crossed):
        if keys and len({*zip(rows, keys, strict=True)}) == len(rows):
            return _spread(table, rows, keys, absent)
    if texts:
        pairs = [f"{row}, {name}" for row, name in zip(rows, crossed, strict=True)]
        attrs.evolve(table, rows=tuple(pairs)).distinct_rows()
    return table


def _respelt(names: Sequence[str]) -> list[str]:
    """Each name as it is first spelt, whatever its case or spacing later."""
    first = {key(name): name for name in reversed(dict.fromkeys(names))}
    return [first[key(name)] for name in names]


def _spread(table: Table, rows: Sequence[str], keys: Sequence[str], absent: float) -> Table:
    down, across = ({name: k for k, name in enumerate(dict.fromkeys(n))} for n in (rows, keys))
    depth = table.values.shape[1]
    require_matrix_memory("the table", (len(down), depth * len(across)))
    values = np.full((len(down), depth, len(across)), absent)
    values[[*map(down.__getitem__, rows)], :, [*map(across.__getitem__, keys)]] = table.values
    measures = table.columns or [str(j + 1) for j in range(depth)]
    names = [f"{m}{CROSS}{name}" if depth > 1 else name for m in measures for name in across]
    LOG.info("the %d rows are read as a list of entries for %d names", len(rows), len(across))
    return Table.of(values.reshape(len(down), -1), tuple(down), tuple(names))
