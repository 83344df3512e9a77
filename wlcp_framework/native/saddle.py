"""A sparse problem whose matrix is symmetric up to the signs of its rows, as a program's is.

It is held balanced, in its order of elimination, and with those signs applied.
"""

from typing import NamedTuple

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.ldl import Pattern
from wlcp_framework.values.arrays import Indices, Vector

_RUIZ_SWEEPS = 6
# Asymmetry of this relative size is rounding.
_ASYMMETRY = 1e-12


class Saddle(NamedTuple):
    """The slack is signs·(entries·z) + q, and the user's unknowns are units·z."""

    entries: Vector
    signs: Vector
    units: Vector
    q: Vector
    lower: Vector
    upper: Vector
    factor: Vector
    inverses: Vector


@kernel
def copy_into(target: Vector, source: Vector) -> None:
    """`target[:] = source`, whose message for unequal shapes takes seconds to compile."""
    for k in range(source.size):
        target[k] = source[k]


@kernel
def symmetrizing_signs(starts: Indices, columns: Indices, entries: Vector) -> Vector:
    """Signs J for which diag(J)·M is symmetric, or no signs at all. The columns are in order."""
    n = starts.size - 1
    mirrors = starts.copy()
    signs = np.zeros(n)
    queue = np.empty(n, np.int64)
    relation = np.empty(entries.size)
    last = 0
    for i in range(n):
        for p in range(starts[i], starts[i + 1]):
            j = columns[p]
            mirror = mirrors[j]
            mirrors[j] += 1
            if mirror >= starts[j + 1] or columns[mirror] != i:
                return signs[:0]
            if abs(abs(entries[p]) - abs(entries[mirror])) > _ASYMMETRY * abs(entries[p]):
                return signs[:0]
            relation[p] = 1.0 if (entries[p] > 0) == (entries[mirror] > 0) else -1.0
    root = 0
    for first in range(n):
        while first == last:
            if signs[root] == 0:
                signs[root] = 1.0
                queue[last] = root
                last += 1
            root += 1
        i = queue[first]
        for p in range(starts[i], starts[i + 1]):
            j = columns[p]
            sign = signs[i] * relation[p]
            if signs[j] == 0:
                signs[j] = sign
                queue[last] = j
                last += 1
            elif signs[j] != sign:
                return signs[:0]
    return signs


@kernel
def balanced(
    pattern: Pattern, given: Vector, row_signs: Vector, q: Vector, lower: Vector, upper: Vector
) -> Saddle:
    """The problem after Ruiz's method, in powers of two so that nothing rounds."""
    n = q.size
    starts = pattern.starts
    columns = pattern.columns
    order = pattern.order
    entries = np.empty(given.size)
    vectors = np.ones((7, n))
    signs = vectors[0]
    units = vectors[1]
    change = vectors[2]
    for k in range(n):
        signs[k] = row_signs[order[k]]
    for p in range(given.size):
        entries[p] = signs[columns[p]] * given[pattern.sources[p]]
    for _ in range(_RUIZ_SWEEPS):
        for k in range(n):
            most = 0.0
            for p in range(starts[k], starts[k + 1]):
                most = max(most, abs(entries[p]) * units[columns[p]])
            change[k] = np.sqrt(units[k] / most) if most > 0 else units[k]
        copy_into(units, change)
    for k in range(n):
        units[k] = np.int64(np.float64(units[k] * 1.4).view(np.int64) >> 52 << 52).view(np.float64)
    for k in range(n):
        for p in range(starts[k], starts[k + 1]):
            entries[p] *= units[k] * units[columns[p]]
        i = order[k]
        vectors[3, k] = units[k] * q[i]
        vectors[4, k] = lower[i] / units[k]
        vectors[5, k] = upper[i] / units[k]
    factor = np.empty(pattern.rows.size)
    return Saddle(entries, signs, units, vectors[3], vectors[4], vectors[5], factor, vectors[6])


@kernel
def slack_at(pattern: Pattern, problem: Saddle, z: Vector, slack: Vector, terms: Vector) -> None:
    """Fill in Mz + q and |M||z| + |q|."""
    starts = pattern.starts
    columns = pattern.columns
    entries = problem.entries
    for k in range(z.size):
        total = size = 0.0
        for p in range(starts[k], starts[k + 1]):
            term = entries[p] * z[columns[p]]
            total += term
            size += abs(term)
        slack[k] = problem.signs[k] * total + problem.q[k]
        terms[k] = size + abs(problem.q[k])
