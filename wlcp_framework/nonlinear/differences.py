"""A Jacobian by forward differences that stay within the bounds."""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.values.arrays import (
    EPSILON,
    Indices,
    Mask,
    Matrix,
    Sparse,
    Vector,
    largest,
    times,
)
from wlcp_framework.values.halt import require_time
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.tolerances import TINY

_STEP = EPSILON**0.5
_ROUNDING = 2 * EPSILON
# F may be steep at zero, so a small unknown moves by at most the first share of itself. Below the
# second share of its typical size it counts as zero.
_STEEP = 1e-5
_ZERO = 1e-7
# A step that changes no row by this share of its terms is lost in rounding, and is lengthened.
# At its last try it is at least the step of the largest unknown.
_LOST = 1e-11
_LONGER = 1e4
_TRIES = 3
# At this share of the steps, F's change may differ from the slopes' by this share, and by noise of
# this share of its terms. Otherwise the steps are divided by this factor, at most so many times.
_NEARER = 0.05
_MOST_MISS = 0.01
_NOISE = 1e-15
_SHORTER = 100.0
_SHORTENINGS = 2
# After so many seconds, the pace of F tells whether the rest fits within the time limit.
_TIMED = 0.2


class Colouring(NamedTuple):
    """A pattern, and for each column a colour that no other column in any of its rows has."""

    pattern: "sp.csc_array[np.float64]"
    colours: Indices


def coloured(pattern: Sparse) -> Colouring:
    """Curtis, Powell and Reid's grouping: each column takes the first colour that is free."""
    columns = sp.csc_array(pattern)
    starts = columns.indptr.tolist()
    rows = columns.indices.tolist()
    # Each row's colours, as the bits of an integer.
    used = [0] * pattern.shape[0]
    colours = []
    for start, end in pairwise(starts):
        taken = 0
        for row in rows[start:end]:
            taken |= used[row]
        free = ~taken & (taken + 1)
        for row in rows[start:end]:
            used[row] |= free
        colours.append(free.bit_length() - 1)
    return Colouring(columns, np.array(colours, dtype=np.intp))


def differences(
    F: Callable[[Vector], Vector],
    z: Vector,
    f: Vector,
    bounds: tuple[Vector, Vector],
    typical: Vector,
    colouring: Colouring | None,
) -> Matrix:
    """The Jacobian at z, where F is f: one evaluation for each colour, or else for each column.

    A step in proportion to z is too long where z is far from the origin, as a time or a position
    is. So one more evaluation, much nearer, must bear the slopes out, or the steps are shortened.
    """
    lower, upper = bounds
    size = np.abs(z)
    step = _STEP * np.maximum(size, typical)
    step = np.where(size > _ZERO * typical, np.minimum(step, _STEEP * size), step)
    step = np.where(upper - z >= np.minimum(step, z - lower), step, -step)
    proportional = np.abs(step) < _STEEP * size
    best = matrix = _forward(F, z, f, bounds, step, colouring)
    least = np.inf
    for left in reversed(range(1 + _SHORTENINGS if proportional.any() else 0)):
        near = np.clip(z + proportional * step * _nearer(z.size), lower, upper)
        misses = _misses(matrix, z, near - z, f, F(near) - f)
        if (miss := largest(misses)) < least / 2:
            best = matrix
            least = miss
        if least <= _MOST_MISS or not left:
            break
        step = np.where(proportional, step / _SHORTER, step)
        matrix = _forward(F, z, f, bounds, step, colouring, lengthen=~proportional)
    return best


def _nearer(size: int) -> Vector:
    """Shares of the steps that differ from column to column."""
    return np.asarray(_NEARER * (1.5 + np.sin(np.arange(size) ** 2.0) / 2))


def _misses(matrix: Matrix, z: Vector, move: Vector, f: Vector, change: Vector) -> Vector:
    """By what share each row's change differs from the predicted one, beyond its rounding."""
    magnitudes = abs(matrix)
    noise = _NOISE * (np.abs(f) + times(magnitudes, np.abs(z)))
    excess = np.abs(change - times(matrix, move)) - noise
    expected = np.maximum(times(magnitudes, np.abs(move)), np.abs(change))
    return np.where(np.isfinite(excess) & (excess > 0), excess / (expected + TINY), 0.0)


def _forward(
    F: Callable[[Vector], Vector],
    z: Vector,
    f: Vector,
    bounds: tuple[Vector, Vector],
    step: Vector,
    colouring: Colouring | None,
    lengthen: Mask | bool = True,
) -> Matrix:
    """Forward differences. A step is turned where F is undefined, and lengthened if it is lost."""
    n = z.size
    size = np.abs(z)
    lower, upper = bounds
    if colouring is None:
        require_matrix_memory("a Jacobian without `sparsity`", (n, n))
        colours = np.arange(n)
        starts = n * np.arange(n + 1)
        rows = np.tile(np.arange(n), n)
    else:
        pattern, colours = colouring
        starts = pattern.indptr.astype(np.intp)
        rows = pattern.indices.astype(np.intp)
    columns = np.repeat(np.arange(n), np.diff(starts))
    entries = np.zeros(rows.size)
    pending = lower < upper
    for left in reversed(range(_TRIES)):
        moved = np.clip(z + step, lower, upper)
        changes = np.zeros((colours.max(initial=0) + 1, n))
        needed = np.unique(colours[pending])
        began = time.perf_counter()
        for done, colour in enumerate(needed):
            if (seconds := time.perf_counter() - began) > _TIMED and done:
                require_time(seconds * (needed.size - done) / done)
            changes[colour] = F(np.where(pending & (colours == colour), moved, z)) - f
        change = changes[colours[columns], rows]
        slopes = change / (moved - z)[columns]
        undefined = np.bincount(columns, ~np.isfinite(slopes), n) > 0
        entries = np.where((pending & ~undefined)[columns], slopes, entries)
        terms = np.abs(f) + np.bincount(rows, np.abs(entries) * size[columns], n)
        entries[pending[columns] & (np.abs(change) <= _ROUNDING * terms[rows])] = 0.0
        felt = np.bincount(columns, np.abs(change) > _LOST * terms[rows], n) > 0
        least = _STEP * largest(z) if left == 1 else 0.0
        longer = np.copysign(np.maximum(_LONGER * np.abs(step), least), step)
        step = np.where(undefined, -step, longer)
        if not (pending := pending & (undefined | (lengthen & ~felt))).any():
            break
    if colouring is None:
        return entries.reshape(n, n).T.copy()
    matrix = sp.csr_array(sp.csc_array((entries, rows, starts), (n, n)))
    matrix.eliminate_zeros()
    return matrix
