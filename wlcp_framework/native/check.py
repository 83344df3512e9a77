"""The scalar twin of the check of a solution.

Each gives the error and whether it is sure. Where rounding could decide, the NumPy check must.
"""

import numpy as np

from wlcp_framework.native.jit import exact_kernel, kernel
from wlcp_framework.values.arrays import EPSILON, Indices, Vector

SETTLED, SLACK, TERMS, _DATA = range(4)
"""The slack that a solution reports, Mz + q, |M||z| + |q| and |M||origin| + |q|."""
ROUNDING = 8 * EPSILON
# Terms below this have lost their digits to underflow.
UNDERFLOW = 1e-290
# Rounding may decide the verdict once it reaches these shares of the data and of a weight.
SUSPECT_ROUNDING = 1e-9
_SUSPECT_PRODUCT = 1e-3
# A row's data may have been swamped if it is less than this many times the row's error.
_SWAMPED = 1e3
# A slack below this share of its terms leaves the row as good as binding.
NEAR = 1e-6


@kernel
def dense_error(
    M: Vector, q: Vector, w: Vector, lower: Vector, upper: Vector, z: Vector, sums: Vector
) -> tuple[float, bool]:
    """The error of z. It fills the four rows of `sums`."""
    n = q.size
    for i in range(n):
        slack = q[i]
        terms = abs(q[i])
        for j in range(n):
            term = M[i, j] * z[j]
            slack = slack + term
            terms = terms + abs(term)
        sums[SLACK, i] = slack
        sums[TERMS, i] = terms
        sums[_DATA, i] = abs(q[i])
    m = largest_entry(M.reshape(n * n))
    for j in range(n):
        origin = min(max(lower[j], 0.0), upper[j])
        if origin != 0:
            for i in range(n):
                sums[_DATA, i] += abs(M[i, j] * origin)
    return _error(m, q, w, lower, upper, z, sums)


@kernel
def sparse_error(
    starts: Indices,
    columns: Indices,
    entries: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    sums: Vector,
) -> tuple[float, bool]:
    """`dense_error` for a matrix in compressed rows."""
    shifted = False
    for i in range(q.size):
        shifted |= (lower[i] > 0) | (upper[i] < 0)
    for i in range(q.size):
        slack = q[i]
        terms = abs(q[i])
        data = abs(q[i])
        k = np.uint64(starts[i])
        end = np.uint64(starts[i + 1])
        while k < end:
            j = np.uint64(columns[k])
            term = entries[k] * z[j]
            slack = slack + term
            terms = terms + abs(term)
            if shifted:
                data += abs(entries[k] * min(max(lower[j], 0.0), upper[j]))
            k += np.uint64(1)
        sums[SLACK, i] = slack
        sums[TERMS, i] = terms
        sums[_DATA, i] = data
    return _error(largest_entry(entries), q, w, lower, upper, z, sums)


@kernel
def largest_entry(values: Vector) -> float:
    """The maximum norm, or NaN. Magnitudes order as their bits do, and integers vectorise."""
    most = np.int64(0)
    for i in range(values.size):
        bits = np.float64(abs(values[i])).view(np.int64)
        most = bits if bits > most else most
    return float(np.int64(most).view(np.float64))


@exact_kernel
def _error(
    m: float, q: Vector, w: Vector, lower: Vector, upper: Vector, z: Vector, sums: Vector
) -> tuple[float, bool]:
    """Judge z from the sums of its rows."""
    m = m if m != 0 else 1.0
    scale = whole = rows = tight_terms = swamping = 0.0
    sound = m < np.inf
    sure = True
    for i in range(q.size):
        slack = sums[SLACK, i]
        terms = sums[TERMS, i]
        data = sums[_DATA, i]
        sound &= (terms < np.inf) & (lower[i] <= z[i]) & (z[i] <= upper[i]) & (w[i] >= 0)
        scale = max(scale, abs(q[i]), m * abs(min(max(lower[i], 0.0), upper[i])))
        if w[i] > 0:
            root_mw = np.sqrt(m) * np.sqrt(w[i])
            noise = ROUNDING * z[i] * terms
            residual = _smoothed_minimum(m * z[i], slack, root_mw)
            settled = w[i] / z[i]
            own = (abs(z[i] * slack - w[i]) - noise) / w[i]
            sound &= (z[i] > 0) & (own + residual < np.inf)
            sure &= noise <= _SUSPECT_PRODUCT * w[i]
            scale = max(scale, root_mw)
            tight = True
        else:
            residual = abs(min(m * (z[i] - lower[i]), max(slack, m * (z[i] - upper[i]))))
            held = ((slack > 0) & (z[i] == lower[i])) | ((slack < 0) & (z[i] == upper[i]))
            settled = slack if held else 0.0
            own = abs(slack - settled) / (terms + UNDERFLOW)
            tight = abs(settled) <= NEAR * terms
        whole = max(whole, residual)
        rows = max(rows, own)
        sums[SETTLED, i] = settled
        tight_terms = max(tight_terms, terms if tight else 0.0)
        swamping = max(swamping, terms / data if tight & (data > 0) else 0.0)
    scale = scale if scale > 0 else 1.0
    sure &= EPSILON * tight_terms <= SUSPECT_ROUNDING * scale < np.inf
    sure &= _SWAMPED * max(rows, EPSILON) * swamping < 1
    return max(rows, whole / scale) if sound else np.inf, sound and sure


@exact_kernel
def _smoothed_minimum(a: float, s: float, root_w: float) -> float:
    """|a + s − √((a − s)² + 4w)| / 2, in a form that neither cancels nor overflows."""
    total = a + s
    size = max(abs(a - s), root_w)
    root = size * np.sqrt(((a - s) / size) ** 2 + 4 * (root_w / size) ** 2)
    if total <= 0:
        return float(root - total) / 2
    return float(2 * abs(a * (s / (total + root)) - root_w * (root_w / (total + root))))
