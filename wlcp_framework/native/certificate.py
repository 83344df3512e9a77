"""Turn a ray into a certificate of infeasibility, and the scalar twin of its check."""

import numpy as np

from wlcp_framework.native.check import largest_entry
from wlcp_framework.native.jit import ZERO, exact_kernel, kernel
from wlcp_framework.native.lu import factorize, substitute
from wlcp_framework.values.arrays import EPSILON, Indices, Vector

# The margin must exceed this share of its own terms.
_NOISE = 1e-12
# M′y may miss its sign by this share of its terms, and by that share of the relative margin.
_MISS = 4 * EPSILON
_MISS_PER_MARGIN = 1e-8
# Up to this order a certificate that misses at all is for rational arithmetic to decide.
_EXACT_ORDER = 3
# An entry of a ray, or of M′y beside its terms, is meant to be zero below this share.
_VANISHING = 1e-9
_RIDGE = 1e-14
_CORRECTIONS = 3
_SPLITTER = 2.0**27 + 1


@kernel
def sharpen(
    M: Vector, q: Vector, lower: Vector, upper: Vector, y: Vector, A: Vector, labels: Indices
) -> bool:
    """Correct y by least squares on the nearly vanishing entries of M′y. Is it a proof then?"""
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
            size = size + 1
    for correction in range(_CORRECTIONS + 1):
        if proves(M, q, lower, upper, y, sums):
            return True
        if correction == _CORRECTIONS:
            break
        for j in range(n):
            vanishes = abs(slope[j]) < _VANISHING * terms[j]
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
    return False


@kernel
def trim(ray: Vector, lower: Vector, upper: Vector, units: Vector) -> None:
    """Drop a balanced ray's noise and wrong signs, and put it in the user's units."""
    least = _VANISHING * largest_entry(ray)
    for i in range(ray.size):
        endless = abs(upper[i] if ray[i] > 0 else lower[i]) == np.inf
        ray[i] = ray[i] * units[i] if endless and abs(ray[i]) > least else 0.0
    most = largest_entry(ray)
    for i in range(ray.size):
        ray[i] /= most


@exact_kernel
def proves(M: Vector, q: Vector, lower: Vector, upper: Vector, y: Vector, sums: Vector) -> bool:
    """Whether y′(Mz + q) < 0 within the bounds. Leaves M′y and |M|′|y| in the rows of `sums`."""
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
        margin = margin - q[i] * y[i]
        data = data + abs(q[i] * y[i])
        high, low = _halves(y[i])
        for j in range(n):
            # Dekker's product and Knuth's sum give what each rounding loses.
            product = y[i] * M[i, j]
            (head, tail) = _halves(M[i, j])
            total = slope[j] + product
            part = total - slope[j]
            lost[j] += (slope[j] - (total - part)) + (product - part)
            lost[j] += ((head * high - product) + head * low + tail * high) + tail * low
            slope[j] = total
            terms[j] = terms[j] + abs(product)
    noise = data
    missed = 0.0
    for j in range(n):
        slope[j] += lost[j]
        corner = upper[j] if slope[j] > 0 else lower[j]
        if abs(corner) == np.inf:
            corner = min(max(lower[j], 0.0), upper[j])
            missed = max(missed, abs(slope[j]) / terms[j] if slope[j] != 0 else 0.0)
        margin = margin - slope[j] * corner
        noise = noise + terms[j] * abs(corner)
    allowed = min(_MISS, _MISS_PER_MARGIN * margin / noise) if n > _EXACT_ORDER else 0.0
    return bool(sound and margin > _NOISE * noise and missed <= allowed)


@exact_kernel
def _halves(value: float) -> tuple[float, float]:
    high = _SPLITTER * value - (_SPLITTER * value - value)
    return high, value - high
