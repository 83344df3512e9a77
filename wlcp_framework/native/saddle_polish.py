"""Finish a sparse saddle problem on its active set, and say when that is worth trying."""

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.ldl import Pattern, factorize, substitute
from wlcp_framework.native.saddle import Saddle, copy_into, slack_at
from wlcp_framework.native.saddle_path import advance
from wlcp_framework.native.saddle_start import BOUND, HELD, PRESSED, SHIFT, Iterate, Z
from wlcp_framework.values.arrays import EPSILON, Vector

# With this on the diagonal, each Newton step goes to the solution nearest to its start.
_REGULARIZATION = 1e-9
# After the path, it is this share of the path's own proximal term.
_PROXIMAL_SHARE = 0.1
_MOST_ACTIVE_SETS = 3
_MOST_REFINEMENTS = 10
# A row is solved once its slack is this share of its terms.
_SOLVED_SHARE = 4 * EPSILON
# An unknown below this share of the largest may be noise.
_NOISE_SHARE = 1e-10
# A polish is tried below this error if the active set is steady.
_STEADY_POLISH_ERROR = 1e-3
# Below this error it is tried in any case.
_POLISH_ERROR = 1e-9
# The active set is steady if no more than this share of the bounds change.
_STEADY_SHARE = 0.003
# After a polish that failed, the error must fall by this factor before the next.
_RETRY_FACTOR = 1e-2
# Newton steps go on while each leaves less than this share of the residual.
_MOST_RESIDUAL_SHARE = 0.5
SPENT = 1e-18
"""At this error, further iterations cannot help."""


@kernel
def follow(
    pattern: Pattern,
    problem: Saddle,
    iterate: Iterate,
    noise: Vector,
    tol: float,
    most: int,
    tried: float,
    z: Vector,
) -> tuple[int, float, float]:
    """Iterate until a polish puts a solution in z, or else put the last iterate there.

    Returns the iterations, their last error, and that at the last polish.
    """
    index, sides, nodes, _, _ = iterate
    error = 0.0
    changes = 0
    for count in range(1, most + 1):
        if index.size:
            error, changes = advance(pattern, problem, iterate)
        copy_into(z, nodes[Z])
        if not error < np.inf:
            return count, error, tried
        if error <= min(
            _POLISH_ERROR if changes > _STEADY_SHARE * index.size else _STEADY_POLISH_ERROR,
            _RETRY_FACTOR * tried,
        ):
            tried = error
            for i in range(index.size):
                if sides[PRESSED, i]:
                    z[index[i]] = sides[BOUND, i]
            if polish(pattern, problem, noise, tol, z, nodes[SHIFT]):
                return count, error, tried
            copy_into(z, nodes[Z])
        if error < SPENT:
            return count, error, tried
    return most, error, tried


@kernel
def polish(
    pattern: Pattern, problem: Saddle, noise: Vector, tol: float, z: Vector, proximal: Vector
) -> bool:
    """Newton's method, with the unknowns that are on a bound held. Whether every row then holds.

    `proximal` has the path's terms, or zeros where there has been no path.
    """
    n = z.size
    lower = problem.lower
    upper = problem.upper
    diagonal = np.empty(n)
    slack = np.empty(n)
    terms = np.empty(n)
    fewest = n + 1
    shift = np.empty(n)
    for k in range(n):
        shift[k] = _PROXIMAL_SHARE * proximal[k] if proximal[k] else _REGULARIZATION
        z[k] = min(max(z[k], lower[k]), upper[k])
        diagonal[k] = HELD if z[k] == lower[k] or z[k] == upper[k] else shift[k]
    for _ in range(_MOST_ACTIVE_SETS):
        factorize(
            pattern, problem.entries, problem.signs, diagonal, problem.factor, problem.inverses
        )
        _newton_steps(pattern, problem, diagonal, z, slack, terms)
        changes = 0
        for k in range(n):
            inside = min(max(z[k], lower[k]), upper[k])
            if inside != z[k]:
                z[k] = inside
                diagonal[k] = HELD
                changes += 1
            elif diagonal[k] == HELD and _missed(problem, z, slack, k) > tol * terms[k] + noise[k]:
                diagonal[k] = shift[k]
                changes += 1
        if _holds(pattern, problem, noise, tol, z, slack, terms):
            return True
        if not 0 < changes < fewest:
            break
        fewest = changes
    return False


@kernel
def _newton_steps(
    pattern: Pattern, problem: Saddle, diagonal: Vector, z: Vector, slack: Vector, terms: Vector
) -> None:
    step = np.empty(z.size)
    previous = np.inf
    for count in range(_MOST_REFINEMENTS + 1):
        slack_at(pattern, problem, z, slack, terms)
        missed = 0.0
        for k in range(z.size):
            solved = diagonal[k] == HELD or abs(slack[k]) <= _SOLVED_SHARE * terms[k]
            step[k] = 0.0 if solved else problem.signs[k] * slack[k]
            missed = max(missed, abs(step[k]))
        if count == _MOST_REFINEMENTS or not 0 < missed < _MOST_RESIDUAL_SHARE * previous:
            break
        previous = missed
        substitute(pattern, problem.factor, problem.inverses, step)
        for k in range(z.size):
            z[k] -= 0.0 if diagonal[k] == HELD else step[k]


@kernel
def _missed(problem: Saddle, z: Vector, slack: Vector, k: int) -> float:
    held = z[k] == (problem.lower[k] if slack[k] > 0 else problem.upper[k])
    return 0.0 if held else float(abs(slack[k]))


@kernel
def _holds(
    pattern: Pattern,
    problem: Saddle,
    noise: Vector,
    tol: float,
    z: Vector,
    slack: Vector,
    terms: Vector,
) -> bool:
    """Whether each row holds in its own terms, once the noise in any that fails is zero."""
    small = 0.0
    for k in range(z.size):
        small = max(small, _NOISE_SHARE * abs(z[k]))
    for _ in range(_MOST_REFINEMENTS):
        slack_at(pattern, problem, z, slack, terms)
        failed = zeroed = 0
        for k in range(z.size):
            if not (_missed(problem, z, slack, k) <= tol * terms[k] or terms[k] <= noise[k]):
                failed += 1
                for j in pattern.columns[pattern.starts[k] : pattern.starts[k + 1]]:
                    if 0 < abs(z[j]) < small and problem.lower[j] <= 0 <= problem.upper[j]:
                        z[j] = 0.0
                        zeroed += 1
        if not zeroed:
            return not failed
    return False
