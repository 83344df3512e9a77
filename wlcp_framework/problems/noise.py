"""Rows whose terms are all noise, and which therefore cannot be held to their own terms.

Simulations and exported programs hold 1e-16 in q where zero was meant, and taken literally that can
make a sound problem infeasible.
Small data that is meant must not be lost, so noise is told narrowly.
"""

import numpy as np

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import Vector

# Noise is below this share of each of 1, its row's largest entry, and the median of the rest of q.
_NOISE = 1e-9
# The rest are at least this many, so that outliers cannot set the scale.
_OTHERS = 24
_STEPS = 2
# At the default tolerance, this share of typical data lets a row miss by 1e-13 of it.
_FLOOR = 1e-4


def noise_levels(q: Vector, operator: Operator) -> Vector | None:
    """For each row, the size up to which its terms are noise; None where q holds none."""
    sizes = np.abs(q)
    if q.size <= _OTHERS or not sizes[sizes <= _NOISE].any():
        return None
    real = sizes > _NOISE
    rows = operator.row_sizes
    if np.count_nonzero(real) < _OTHERS:
        return None
    data = np.sort(sizes[real])
    median = (data[data.size // 2] + data[(data.size - 1) // 2]) / 2  # np.median is far slower.
    levels = _NOISE * np.minimum(np.where(rows > 0, rows, 1.0), min(1.0, median))
    # A part with no other data is in units of its own. A few products mostly rule that out.
    near = real | (rows == 0)
    for _ in range(_STEPS):
        near |= operator.bound_terms(1.0 * near) > 0
    if sizes[~near].any() and (parts := operator.parts) is not None:
        levels *= np.isin(parts, parts[real]) | (rows == 0)
    return levels if sizes[sizes <= levels].any() else None


def term_floors(q: Vector, operator: Operator, scale: float) -> Vector | None:
    """What each row's terms count as at least, once a point has failed without that.

    An answer that decays away from its loads has rows of every size down to underflow, and no
    floating-point method resolves them all. So a row with no data of its own need hold only to the
    rounding of typical data: not among the few largest, and not above `scale`. So it is for every
    row of a LinearOperator, whose products can carry the rounding of one row into all.
    """
    rows = operator.row_sizes
    sizes = np.abs(q)
    given = (sizes > 0) & (rows > 0)
    if q.size <= _OTHERS or not given.any():
        return None
    typical = min(np.sort(sizes[given] / rows[given])[-_OTHERS:][0], scale / operator.magnitude)
    floors: Vector = _FLOOR * typical * rows
    return floors if operator.entries is None else floors * (sizes <= _NOISE * floors)
