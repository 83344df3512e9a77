"""The iterate of the sparse interior-point method, and where it begins.

The rows' signs part the unknowns into two blocks, as a program has its x and its multipliers. Each
block has units of its own, which balancing the matrix cannot find: they are in the data.
"""

from typing import NamedTuple

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.ldl import Pattern, factorize, substitute
from wlcp_framework.native.panels import Places
from wlcp_framework.native.saddle import Saddle, slack_at
from wlcp_framework.values.arrays import Indices, Vector

HELD = 1e60
"""As a diagonal entry, this holds an unknown where it is."""
# The start is inside its bounds by this share of the least-squares residual.
_MARGIN_SHARE = 0.2
_LEAST_MARGIN = 1e-5
# No product at the start is more than this many times the margin's square, for a bound's distance.
_MOST_PRODUCT_SPREAD = 10.0
# Data this many times all that presses on the origin is a constraint far away, and sets no units.
_OUTLIER_FACTOR = 1e5
# Nor does data below this, in balanced units, which is mostly noise.
_LEAST_DATA = 1e-9
_REGULARIZATION = 1e-8
# The rows of `sides` and of `nodes`. A node COUNTS unless it is fixed or an outlier.
SIGN, BOUND, X, S, OVER_X, OVER_S, DX, DS, CENTERING, GAP, PRESSED = range(11)
Z, RESIDUAL, TERMS, DIAGONAL, DZ, SHIFT, COUNTS = range(7)


class Iterate(NamedTuple):
    """Side i is sign·(z[owners[i]] − bound) = x ≥ 0, with the multiplier s."""

    owners: Places
    sides: Vector
    nodes: Vector
    easing: Vector
    """For each block, the share of the usual proximal term that it gets."""
    crawl: Indices
    """How many steps in a row have been short, and how often the iterate has been moved out."""


@kernel
def block_of(sign: float) -> int:
    """0 or 1."""
    return int(np.uint64(sign < 0))


@kernel
def begin(pattern: Pattern, problem: Saddle) -> Iterate:
    """A start from least squares, moved well inside the bounds."""
    n = problem.q.size
    lower = problem.lower
    upper = problem.upper
    signs = problem.signs
    count = 0
    for k in range(n):
        count += ((lower[k] > -np.inf) + (upper[k] < np.inf)) * (lower[k] < upper[k])
    index = np.empty(count, np.uint32)
    sides = np.zeros((11, count))
    nodes = np.zeros((7, n))
    z = nodes[Z]
    slack = nodes[RESIDUAL]
    dz = nodes[DZ]
    diagonal = nodes[DIAGONAL]
    count = 0
    for k in range(n):
        z[k] = min(max(lower[k], 0.0), upper[k])
        for sign, bound in ((1.0, lower[k]), (-1.0, upper[k])):
            if abs(bound) < np.inf and lower[k] < upper[k]:
                index[count] = k
                sides[SIGN, count] = sign
                sides[BOUND, count] = bound
                count += 1
                diagonal[k] = 1.0
    iterate = Iterate(index, sides, nodes, np.ones(2), np.zeros(2, np.int64))
    if count == 0:
        return iterate
    slack_at(pattern, problem, z, slack, nodes[TERMS])
    units = _units(pattern, problem, nodes)
    margin = _LEAST_MARGIN
    for k in range(n):
        weight = (diagonal[k] + _REGULARIZATION) / units[block_of(signs[k])] ** 2
        diagonal[k] = weight if nodes[COUNTS, k] else HELD
        dz[k] = signs[k] * slack[k]
    factorize(pattern, problem.entries, signs, diagonal, problem.factor, problem.inverses)
    substitute(pattern, problem.factor, problem.inverses, dz)
    for k in range(n):
        z[k] -= dz[k]
    for i in range(count):
        k = index[i]
        margin = max(margin, _MARGIN_SHARE * abs(dz[k]) / units[block_of(signs[k])])
    for i in range(count):
        sign = sides[SIGN, i]
        k = index[i]
        unit = units[block_of(signs[k])]
        if nodes[COUNTS, k] or sign * slack[k] < 0:
            x = max(sign * (z[k] - sides[BOUND, i]) / unit, 0.0) + margin
            s = (max(sign * dz[k] / unit, 0.0) + margin) * min(
                1.0, _MOST_PRODUCT_SPREAD * margin / x
            )
        else:
            s = abs(slack[k]) * unit + margin
            x = margin * min(1.0, _MOST_PRODUCT_SPREAD * margin / s)
        sides[X, i] = x * unit
        sides[S, i] = s / unit
    return iterate


@kernel
def _units(pattern: Pattern, problem: Saddle, nodes: Vector) -> tuple[float, float]:
    """The two blocks' units, whose product is 1. It also marks the nodes that count.

    An unknown is about as large as its range, or as the terms of the other block's rows.
    """
    lower = problem.lower
    upper = problem.upper
    signs = problem.signs
    slack = nodes[RESIDUAL]
    pressing = 0.0
    tallies = np.zeros((4, 2))
    roots = tallies[0]
    numbers = tallies[1]
    curvature = tallies[2]
    members = tallies[3]
    for k in range(slack.size):
        if nodes[Z, k] != (lower[k] if slack[k] > 0 else upper[k]):
            pressing = max(pressing, abs(slack[k]))
    far = _OUTLIER_FACTOR * pressing if pressing > 0 else np.inf
    for k in range(slack.size):
        own = block_of(signs[k])
        width = upper[k] - lower[k]
        nodes[COUNTS, k] = width > 0 and abs(slack[k]) <= far
        if nodes[COUNTS, k] and nodes[TERMS, k] > _LEAST_DATA:
            roots[1 - own] += np.sqrt(nodes[TERMS, k])
            numbers[1 - own] += 1
        if 0 < width < far:
            roots[own] += np.sqrt(width)
            numbers[own] += 1
        total = 0.0
        for p in range(pattern.starts[k], pattern.starts[k + 1]):
            total += abs(problem.entries[p]) * (signs[pattern.columns[p]] == signs[k])
        curvature[own] += total
        members[own] += 1
    if not (numbers[0] and numbers[1] and members[0] and members[1]):
        return 1.0, 1.0
    first = (roots[0] / numbers[0]) ** 2
    second = (roots[1] / numbers[1]) ** 2
    ratio = (first + second * curvature[1] / members[1]) / (
        second + first * curvature[0] / members[0]
    )
    return np.sqrt(ratio), 1 / np.sqrt(ratio)
