"""Mehrotra's method on a sparse saddle problem, with a distance and a multiplier for each bound.

Each block takes a step of its own length, which the multipliers of the other's bounds take too.
"""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.ldl import Pattern, factorize, substitute
from wlcp_framework.native.saddle import Saddle, slack_at
from wlcp_framework.native.saddle_start import (
    BOUND,
    CENTERING,
    COUNTS,
    DIAGONAL,
    DS,
    DX,
    DZ,
    GAP,
    HELD,
    OVER_S,
    OVER_X,
    PRESSED,
    RESIDUAL,
    SHIFT,
    SIGN,
    TERMS,
    Iterate,
    S,
    X,
    Z,
    block_of,
)

# Without pivoting, the factorisation needs a diagonal. It acts as a proximal term, which shortens a
# step but leaves the solution where it is, so the steps need no refinement. It is this share of a
# row's terms over its unknown, in any units; each of the two has a share of its block's mean added.
_PROXIMAL_SHARE = 3e-8
_POOLED_SHARE = 0.1
# A block's proximal term slows the method if a step leaves this share of the residual.
_SLOW_RESIDUAL_SHARE = 0.5
# A residual below this share of its terms is rounding, and does not count for that.
_ROUNDING_SHARE = 1e-12
# The term is multiplied by these after a step that it slowed, and after any other.
_SHRINK_FACTOR = 0.1
_GROWTH_FACTOR = 3.0
_LEAST_PROXIMAL_FACTOR = 3e-5
# The ratio of terms to unknown is kept within this factor of 1, for a block that is all zero.
_MOST_TERMS_RATIO = 1e8
# An objective counts as at least this share of its terms.
_LEAST_OBJECTIVE_SHARE = 1e-5
_TO_BOUNDARY = 0.995
# The second-order term counts in full unless the predictor's step is shorter than this.
_SHORT_PREDICTOR_STEP = 0.1
# Two steps in a row below this show that the start was too small.
_SHORT_STEP = 0.2
# The iterate then moves outward by this many times the mean entry of its direction.
_OUTWARD_FACTOR = 50.0
_MOST_OUTWARD_MOVES = 2
_LEAST_DIVISOR = 1e-100


@kernel
def advance(pattern: Pattern, problem: Saddle, iterate: Iterate) -> tuple[float, int]:
    """One iteration. Returns the gap and residual that it leaves, as shares of their terms, and
    how many bounds changed between seeming to bind and seeming not to.
    """
    index, sides, nodes, _, crawl = iterate
    x = sides[X]
    s = sides[S]
    dx = sides[DX]
    ds = sides[DS]
    centering = sides[CENTERING]
    z = nodes[Z]
    residual = nodes[RESIDUAL]
    signs = problem.signs
    count = index.size
    slack_at(pattern, problem, z, residual, nodes[TERMS])
    levels = _shift(problem, iterate)
    gap = 0.0
    ahead = 0.0
    for i in range(count):
        sides[OVER_X, i] = 1 / x[i]
        sides[OVER_S, i] = 1 / s[i]
    for i in range(count):
        k = index[i]
        residual[k] -= sides[SIGN, i] * s[i]
        nodes[DIAGONAL, k] += s[i] * sides[OVER_X, i]
        sides[GAP, i] = x[i] - sides[SIGN, i] * (z[k] - sides[BOUND, i])
        centering[i] = -x[i] * s[i]
        gap += x[i] * s[i]
    factorize(pattern, problem.entries, signs, nodes[DIAGONAL], problem.factor, problem.inverses)
    first, second = _direction(pattern, problem, iterate, 1.0)
    for i in range(count):
        own, other = (first, second) if signs[index[i]] > 0 else (second, first)
        ahead += (x[i] + own * dx[i]) * (s[i] + other * ds[i])
    target = min(1.0, ahead / gap) ** 3 * gap / count
    trust = min(1.0, min(first, second) / _SHORT_PREDICTOR_STEP)
    for i in range(count):
        centering[i] += target - trust * dx[i] * ds[i]
    first, second = _direction(pattern, problem, iterate, _TO_BOUNDARY)
    gap = 0.0
    changes = 0
    energy = _LEAST_DIVISOR
    for i in range(count):
        own, other = (first, second) if signs[index[i]] > 0 else (second, first)
        # Which of the pair falls faster tells whether the bound binds, in any units.
        pressed = dx[i] * s[i] < ds[i] * x[i]
        changes += pressed != (sides[PRESSED, i] > 0)
        x[i] += own * dx[i]
        s[i] += other * ds[i]
        sides[PRESSED, i] = pressed
    crawl[0] = crawl[0] + 1 if max(first, second) < _SHORT_STEP else 0
    if crawl[0] > 1 and crawl[1] < _MOST_OUTWARD_MOVES:
        crawl[0] = 0
        crawl[1] += 1
        _move_out(problem, iterate)
    for i in range(count):
        gap += x[i] * s[i]
    for k in range(z.size):
        z[k] += (first if signs[k] > 0 else second) * nodes[DZ, k]
        energy += abs(z[k]) * (abs(problem.q[k]) + _LEAST_OBJECTIVE_SHARE * nodes[TERMS, k])
    return gap / energy + (1.0 - min(first, second)) * _ease(problem, iterate, levels), changes


@kernel
def _move_out(problem: Saddle, iterate: Iterate) -> None:
    """A block's distances have the units of the other's multipliers, and move as far."""
    index, sides, nodes, _, _ = iterate
    moves = np.zeros(2)
    number = _LEAST_DIVISOR
    for i in range(index.size):
        own = block_of(problem.signs[index[i]])
        counts = nodes[COUNTS, index[i]]
        moves[own] += counts * abs(sides[DX, i])
        moves[1 - own] += counts * abs(sides[DS, i])
        number += counts
    for i in range(index.size):
        own = block_of(problem.signs[index[i]])
        sides[X, i] += _OUTWARD_FACTOR * moves[own] / number
        sides[S, i] += _OUTWARD_FACTOR * moves[1 - own] / number


@kernel
def _shift(problem: Saddle, iterate: Iterate) -> tuple[float, float]:
    """Put the proximal terms on the diagonal. Returns each block's terms, spread over all rows."""
    nodes = iterate.nodes
    signs = problem.signs
    n = problem.q.size
    z = nodes[Z]
    terms = nodes[TERMS]
    counts = nodes[COUNTS]
    shift = nodes[SHIFT]
    terms0 = terms1 = size0 = size1 = _LEAST_DIVISOR
    for k in range(n):
        first = counts[k] * (signs[k] > 0)
        second = counts[k] * (signs[k] < 0)
        terms0 += first * terms[k]
        size0 = size0 + first * abs(z[k])
        terms1 += second * terms[k]
        size1 = size1 + second * abs(z[k])
    pooled = _POOLED_SHARE / n
    share0 = iterate.easing[0]
    share1 = iterate.easing[1]
    for k in range(n):
        force, size, share = (terms0, size0, share0) if signs[k] > 0 else (terms1, size1, share1)
        ratio = (terms[k] + pooled * force) / (abs(z[k]) + pooled * size)
        shift[k] = (
            _PROXIMAL_SHARE * share * min(max(ratio, 1 / _MOST_TERMS_RATIO), _MOST_TERMS_RATIO)
        )
    for k in range(n):
        nodes[DIAGONAL, k] = shift[k] if problem.lower[k] < problem.upper[k] else HELD
    return terms0 / n, terms1 / n


@kernel
def _ease(problem: Saddle, iterate: Iterate, levels: tuple[float, float]) -> float:
    """Ease a proximal term that brakes its block. Returns the residual as a share of the terms."""
    nodes = iterate.nodes
    easing = iterate.easing
    missed = 0.0
    size = _LEAST_DIVISOR
    for block in range(2):
        kept = had = 0.0
        for k in range(problem.q.size):
            inside = nodes[COUNTS, k] * (block_of(problem.signs[k]) == block)
            kept = max(kept, inside * abs(nodes[SHIFT, k] * nodes[DZ, k]))
            had = max(had, inside * abs(nodes[RESIDUAL, k]))
            size = max(size, inside * nodes[TERMS, k])
        braked = kept > _SLOW_RESIDUAL_SHARE * had and had > _ROUNDING_SHARE * levels[block]
        easing[block] = min(
            max(
                easing[block] * (_SHRINK_FACTOR if braked else _GROWTH_FACTOR),
                _LEAST_PROXIMAL_FACTOR,
            ),
            1.0,
        )
        missed = max(missed, had)
    return missed / size


@kernel
def _direction(
    pattern: Pattern, problem: Saddle, iterate: Iterate, share: float
) -> tuple[float, float]:
    """Find the direction, and each block's step: a share of the way to the boundary, or 1."""
    index, sides, nodes, _, _ = iterate
    s = sides[S]
    sign = sides[SIGN]
    centering = sides[CENTERING]
    gaps = sides[GAP]
    dz = nodes[DZ]
    signs = problem.signs
    first = share
    second = share
    for k in range(dz.size):
        dz[k] = -signs[k] * nodes[RESIDUAL, k]
    for i in range(index.size):
        k = index[i]
        dz[k] += signs[k] * sign[i] * (centering[i] + s[i] * gaps[i]) * sides[OVER_X, i]
    substitute(pattern, problem.factor, problem.inverses, dz)
    for i in range(index.size):
        k = index[i]
        dx = sign[i] * dz[k] - gaps[i]
        ds = (centering[i] - s[i] * dx) * sides[OVER_X, i]
        sides[DX, i] = dx
        sides[DS, i] = ds
        own = -dx * sides[OVER_X, i]
        other = -ds * sides[OVER_S, i]
        first = max(first, own if signs[k] > 0 else other)
        second = max(second, other if signs[k] > 0 else own)
    return share / first, share / second
