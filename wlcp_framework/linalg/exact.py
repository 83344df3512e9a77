"""Mz + q without rounding, for answers so large that rounding could hide a wrong one."""

import math

import numpy as np
import scipy.sparse as sp

from wlcp_framework.values.arrays import Matrix, Vector

_SPLITTER = 2.0**27 + 1  # Splits a double into two halves whose products are exact.


def _halves(values: Vector) -> tuple[Vector, Vector]:
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high


def exact_affine(matrix: Matrix, z: Vector, q: Vector) -> Vector:
    """Mz + q, rounded once in each entry. Entries are NaN where a product overflows."""
    rows = sp.csr_array(matrix)
    (a, b), (c, d) = _halves(rows.data), _halves(z[rows.indices])
    product = rows.data * z[rows.indices]
    lost = ((a * c - product) + a * d + b * c) + b * d
    if not np.isfinite(np.abs(product).sum() + np.abs(lost).sum() + np.abs(q).sum()):
        return np.full_like(q, np.nan)
    terms, ends = np.column_stack([product, lost]).ravel().tolist(), (2 * rows.indptr).tolist()
    return np.array([math.fsum([*terms[ends[i] : ends[i + 1]], q[i]]) for i in range(q.size)])
