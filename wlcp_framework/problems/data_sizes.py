"""The size of each row's data, which no point can enlarge.

Row k has the data b[k] and the largest entry ρ[k], so it asks for unknowns of size b[k]/ρ[k].
"""

import numpy as np

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import Indices, Vector

# Rounding in a user's q is taken to be at most this share of typical data.
_NOISE_SHARE = 1e-13
# Typical data is not among this many largest entries, so that outliers cannot set it.
_OUTLIERS = 24


def group_maxima(values: Vector, groups: Indices | None) -> Vector:
    """For each entry, the largest value in its group. None is one group of all."""
    if groups is None:
        return np.full(values.size, values.max(initial=0.0))
    maxima = np.zeros(values.size)
    np.maximum.at(maxima, groups, values)
    return maxima[groups]


def own_sizes(data: Vector, rows: Vector) -> Vector:
    """Each row's own data, or if that is less the least data of all. `rows` is ρ."""
    given = data > 0
    if not given.any():
        return np.ones(data.size)
    least = np.minimum(data[given].min(), rows * (data / rows)[given].min())
    sizes: Vector = np.maximum(data, least)
    return sizes


def block_sizes(data: Vector, rows: Vector, blocks: Indices | None) -> Vector:
    """The largest data in each row's irreducible block: as given, and in the row's own unit."""
    return np.minimum(group_maxima(data, blocks), rows * group_maxima(data / rows, blocks))


def noise_levels(data: Vector, operator: Operator) -> Vector | None:
    """The residual that rounding in q explains in each row, or None if the problem is too small.

    Simulations leave 1e-16 in q where zero was meant, and an answer that decays away from its
    loads has rows of every size down to underflow. Neither kind can hold in its own terms.
    """
    rows = operator.row_scales
    given = np.flatnonzero(data)
    if data.size <= _OUTLIERS or not given.size:
        return None
    parts = np.zeros(data.size, np.intp) if operator.parts is None else operator.parts
    reach = data / rows
    ranked = given[np.lexsort((-reach[given], parts[given]))]
    rank = np.arange(ranked.size) - np.searchsorted(parts[ranked], parts[ranked])
    leading = ranked[rank < _OUTLIERS]
    typical = np.full(data.size, np.inf)
    np.minimum.at(typical, parts[leading], reach[leading])
    typical[typical == np.inf] = 0.0
    levels: Vector = _NOISE_SHARE * rows * typical[parts]
    return levels
