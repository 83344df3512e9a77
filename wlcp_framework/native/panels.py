"""The dense part of a sparse LDL′: neighbouring columns with the same rows, taken through BLAS."""

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Indices, Vector

# Unsigned indices spare numba its test for negative ones.
Places = NDArray[np.uint32]
ONE = np.uint32(1)
WIDTH = 24
"""Within a panel the work is not BLAS's, so a wider run of columns is cut."""
# A panel with fewer entries than this does not repay a call of BLAS.
_LEAST_ENTRIES = 100
# Only half of the product is needed, so it is made in strips of so many rows.
_STRIP_ROWS = 32
# A pivot that rounding has cancelled to below this share of its terms is replaced by that share.
_LEAST_PIVOT_SHARE = 1e-14


@kernel
def find_panels(parent: Indices, counts: Indices) -> tuple[Places, Places]:
    """For each column, the first of its panel, or the order; and the last of its whole run."""
    n = parent.size
    firsts = np.full(n, n, np.uint32)
    lasts = np.empty(n, np.uint32)
    for j in range(n - 1, -1, -1):
        lasts[j] = lasts[j + 1] if parent[j] == j + 1 and counts[j] == counts[j + 1] + 1 else j
    j = 0
    while j < n:
        left = lasts[j] + 1 - j
        width = left // ((left + WIDTH - 1) // WIDTH)
        if width > 1 and width * counts[j] >= _LEAST_ENTRIES:
            for k in range(j, j + width):
                firsts[k] = j
        j += width
    return firsts, lasts


@kernel
def safe_pivot(pivot: float, terms: float, sign: float) -> float:
    """The pivot, with the sign that it must have."""
    return sign * max(sign * pivot, _LEAST_PIVOT_SHARE * terms)


@kernel
def eliminate(
    starts: Places, L: Vector, pivots: Vector, terms: Vector, signs: Vector, first: int, end: int
) -> None:
    """Factorise a panel in place, whose columns have had every update from before it."""
    for j in range(first, end):
        pivots[j] = safe_pivot(pivots[j], terms[j], signs[j])
        inverse = 1 / pivots[j]
        top = np.uint64(starts[j])
        bottom = np.uint64(starts[j + 1])
        for k in range(j + 1, end):
            value = L[top]
            top += ONE
            target = np.uint64(starts[k])
            share = value * inverse
            pivots[k] -= share * value
            terms[k] += abs(share * value)
            for p in range(bottom - top):
                L[target + p] -= share * L[top + p]
        for p in range(starts[j], starts[j + 1]):
            L[p] *= inverse


@kernel
def update_later_columns(
    starts: Places,
    rows: Places,
    lasts: Places,
    L: Vector,
    pivots: Vector,
    terms: Vector,
    first: int,
    end: int,
    places: Places,
) -> None:
    """Subtract a panel's LDL′ from the columns that its rows name. `places` is room to work in."""
    below = rows[starts[end - 1] : starts[end]]
    width = end - first
    m = np.uint64(below.size)
    left = np.empty((below.size, width))
    right = np.empty((below.size, width))
    room = np.empty(_STRIP_ROWS * below.size)
    offsets = np.empty(below.size, np.uint32)
    run = -1
    for a in range(m):
        total = 0.0
        for c in range(np.uint64(width)):
            j = np.uint64(first) + c
            right[a, c] = value = L[starts[j + ONE] - m + a]
            left[a, c] = value * pivots[j]
            total += abs(value * value * pivots[j])
        terms[below[a]] += total
    for top in range(0, below.size, _STRIP_ROWS):
        height = min(_STRIP_ROWS, below.size - top)
        length = below.size - top
        product = room[: height * length].reshape(height, length)
        np.dot(left[top : top + height], right[top:].T, product)
        for i in range(np.uint64(height)):
            k = below[np.uint64(top) + i]
            bottom = starts[k + ONE]
            if lasts[k] != run:  # Along a run, each row is as far from its column's bottom.
                run = lasts[k]
                for p in range(starts[k], bottom):
                    places[rows[p]] = bottom - p
                for b in range(np.uint64(top) + i + ONE, m):
                    offsets[b] = places[below[b]]
            pivots[k] -= product[i, i]
            for b in range(i + ONE, np.uint64(length)):
                L[bottom - offsets[np.uint64(top) + b]] -= product[i, b]
