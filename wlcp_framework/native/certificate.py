"""Turn a ray into a certificate of infeasibility, and the scalar twin of its check."""

import math

import numpy as np

from wlcp_framework.native.check import largest_entry
from wlcp_framework.native.exact import plus_product
from wlcp_framework.native.jit import ZERO, exact_kernel, kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.tolerances import BEYOND, MARGIN_NOISE, MISS, PRIME, QUICKLY_DECIDED

WRONG, INEXACT, UNDECIDED, EXACT = range(4)
"""What y is. The middle two hold to rounding; an exact one may lie beside an undecided one."""

# An entry of a ray, or of M′y beside its terms, is meant to be zero below this share.
_VANISHING_SHARE = 1e-9
# An entry of M′y below this share of its terms must be exactly zero in any certificate beside y.
_ROUNDING_SHARE = 1e-14
_RIDGE = 1e-14
_MOST_CORRECTIONS = 3
# The exponents that a double can have.
_EXPONENTS = 2100


@kernel
def sharpen(
    M: Vector, q: Vector, lower: Vector, upper: Vector, y: Vector, A: Vector, labels: Indices
) -> int:
    """Correct y by least squares on the nearly vanishing entries of M′y, and `judge` it."""
    n = y.size
    size = ZERO
    support = labels[0]
    sums = np.empty((4, n))
    rows = np.empty((n, n))
    slope = sums[0]
    terms = sums[1]
    step = sums[3]
    for i in range(n):
        if y[i] != 0:
            support[size] = i
            size += 1
    for correction in range(_MOST_CORRECTIONS + 1):
        verdict = judge(M, q, lower, upper, y, sums)
        if verdict != WRONG:
            return verdict
        if correction == _MOST_CORRECTIONS:
            break
        for j in range(n):
            vanishes = abs(slope[j]) < _VANISHING_SHARE * terms[j]
            wrong = abs(upper[j] if slope[j] > 0 else lower[j]) == np.inf and slope[j] != 0
            terms[j] = 1.0 / terms[j] if vanishes or wrong else 0.0
        # The unknowns are relative changes. The ridge keeps y from shrinking towards zero.
        for a in range(size):
            i = support[a]
            total = 0.0
            for j in range(n):
                rows[a, j] = y[i] * M[i, j] * terms[j]
                total += rows[a, j] * slope[j] * terms[j]
            step[a] = total
            for b in range(a + 1):
                total = 0.0
                for j in range(n):
                    total += rows[a, j] * rows[b, j]
                A[a, b] = A[b, a] = total + (_RIDGE if a == b else 0.0) + 1.0 / size**2
        factorize(A, size, labels[1])
        substitute(A, size, labels[1], step)
        for a in range(size):
            y[support[a]] -= y[support[a]] * min(step[a], 1.0)
    return WRONG


@kernel
def trim(ray: Vector, lower: Vector, upper: Vector, units: Vector) -> None:
    """Drop a balanced ray's noise and wrong signs, and put it in the user's units."""
    least = _VANISHING_SHARE * largest_entry(ray)
    for i in range(ray.size):
        endless = abs(upper[i] if ray[i] > 0 else lower[i]) == np.inf
        ray[i] = ray[i] * units[i] if endless and abs(ray[i]) > least else 0.0
    most = largest_entry(ray)
    for i in range(ray.size):
        ray[i] /= most


@exact_kernel
def judge(M: Vector, q: Vector, lower: Vector, upper: Vector, y: Vector, sums: Vector) -> int:
    """What y is as a certificate. Leaves M′y and |M|′|y| in the rows of `sums`."""
    n = y.size
    sound = True
    slope = sums[0]
    terms = sums[1]
    lost = sums[2]
    margin = data = 0.0
    for j in range(n):
        slope[j] = terms[j] = lost[j] = 0.0
    for i in range(n):
        if y[i] == 0:
            continue
        sound &= abs(upper[i] if y[i] > 0 else lower[i]) == np.inf
        margin -= q[i] * y[i]
        data += abs(q[i] * y[i])
        for j in range(n):
            slope[j], rounding = plus_product(slope[j], y[i], M[i, j])
            lost[j] += rounding
            terms[j] += abs(y[i] * M[i, j])
    noise = data
    missed = 0.0
    for j in range(n):
        slope[j] += lost[j]
        corner = upper[j] if slope[j] > 0 else lower[j]
        if abs(corner) == np.inf:
            corner = min(max(lower[j], 0.0), upper[j])
            missed = max(missed, abs(slope[j]) / terms[j] if slope[j] != 0 else 0.0)
        margin -= slope[j] * corner
        noise = noise + terms[j] * abs(corner)
    if not (sound and margin > MARGIN_NOISE * noise):
        return WRONG
    if missed == 0:
        return EXACT
    if not missed <= min(MISS, margin / noise / BEYOND):
        return WRONG
    support = np.empty(n, np.bool_)
    vanishing = np.empty(n, np.bool_)
    for j in range(n):
        support[j] = y[j] != 0
        unbounded = upper[j] - lower[j] == np.inf
        vanishing[j] = unbounded and abs(slope[j]) < _ROUNDING_SHARE * terms[j]
    if n > QUICKLY_DECIDED and _are_independent(M, support.nonzero()[0], vanishing.nonzero()[0]):
        return INEXACT
    return UNDECIDED


@exact_kernel
def _are_independent(M: Vector, rows: Indices, columns: Indices) -> bool:
    """Whether these rows of M are independent in these columns: elimination modulo a prime."""
    residues = np.empty((rows.size, columns.size), np.uint64)
    prime = np.uint64(PRIME)
    powers = np.ones(_EXPONENTS, np.uint64)
    least = 0
    most = 0
    for i in rows:
        for j in columns:
            exponent = math.frexp(M[i, j])[1]
            least = min(least, exponent)
            most = max(most, exponent)
    for k in range(1, most - least + 1):
        powers[k] = np.uint64(2) * powers[k - 1] % prime
    for a, i in enumerate(rows):
        for b, j in enumerate(columns):
            fraction, exponent = math.frexp(M[i, j])
            mantissa = np.uint64(np.int64(fraction * 2.0**53) % PRIME)
            residues[a, b] = mantissa * powers[exponent - least] % prime
    for a in range(rows.size):
        pivot_row = residues[a]
        place = 0
        while place < columns.size and pivot_row[place] == 0:
            place += 1
        if place == columns.size:
            return False
        pivot = pivot_row[place]
        for other in range(a + 1, rows.size):
            row = residues[other]
            factor = prime - row[place]
            for b in range(columns.size):
                row[b] = (row[b] * pivot + factor * pivot_row[b]) % prime
    return True
