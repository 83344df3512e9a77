"""Mz + q without rounding, for answers so large that rounding could hide a wrong one."""

from typing import Any

import numpy as np

from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.values.arrays import Sparse, Vector

_SPLITTER = 2.0**27 + 1  # Splits a double into two halves whose products are exact.
# Each pass sums the leading 53 − log₂(terms) bits of a row exactly (Rump, Ogita and Oishi).
_PASSES = 3
# The sums need twenty times the memory of their entries, so rows are taken about this many at once.
_ENTRIES_AT_ONCE = 200_000


def _halves(values: Vector) -> tuple[Vector, Vector]:
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high


def exact_affine(matrix: Any, z: Vector, q: Vector) -> Vector:
    """Mz + q, to about 40 digits of its terms. Entries are NaN where a product overflows."""
    rows = as_sparse(matrix)
    if rows.nnz <= _ENTRIES_AT_ONCE:
        return _exact_rows(rows, z, q)
    count = max(1, q.size * _ENTRIES_AT_ONCE // rows.nnz)
    parts = [slice(first, first + count) for first in range(0, q.size, count)]
    return np.concatenate([_exact_rows(rows[part], z, q[part]) for part in parts])


def _exact_rows(rows: Sparse, z: Vector, q: Vector) -> Vector:
    (a, b) = _halves(rows.data)
    (c, d) = _halves(z[rows.indices])
    product = rows.data * z[rows.indices]
    lost = ((a * c - product) + a * d + b * c) + b * d
    own = np.repeat(np.arange(q.size), np.diff(rows.indptr))
    terms = np.concatenate([product, lost, q])
    row = np.concatenate([own, own, np.arange(q.size)])
    total = np.zeros(q.size)
    for _ in range(_PASSES):
        # Adding and taking away a power of two above the row's sum leaves parts that add exactly.
        grid = np.ldexp(2.0, np.frexp(np.bincount(row, np.abs(terms), q.size))[1])[row]
        leading = (terms + grid) - grid
        terms -= leading
        total += np.bincount(row, leading, q.size)
    return np.asarray(total + np.bincount(row, terms, q.size))
