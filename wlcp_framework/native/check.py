"""The scalar twin of the check's first test. What it cannot pass is left to the NumPy check."""

import numpy as np

from wlcp_framework.native.jit import exact_kernel, kernel
from wlcp_framework.values.arrays import EPSILON, Indices, Vector
from wlcp_framework.values.tolerances import NEAR, TINY

# The rows of `sums`.
SETTLED = 0  # the slack that a solution reports
SLACK = 1  # Mz + q
TERMS = 2  # |M||z| + |q|
_DATA = 3  # b = |M·origin + q|
_ROW = 4  # ρ, the row's largest entry
SIZE = 5  # D, or a lower bound on it
PAIR = 6  # the least z or s of the weighted pairs, in the row's unit
SUMS = 7


@kernel
def dense_error(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    sums: Vector,
    tol: float,
) -> float:
    """The error of z, with each row held to its own data."""
    own = dense_sums(M, q, w, lower, upper, z, sums)
    return max(own, data_error(w, sums, tol)) if own < np.inf else np.inf


@kernel
def dense_sums(
    M: Vector, q: Vector, w: Vector, lower: Vector, upper: Vector, z: Vector, sums: Vector
) -> float:
    """Fill `sums`, and return the error of the rows in their own terms."""
    n = q.size
    for i in range(n):
        slack = q[i]
        terms = abs(q[i])
        most = np.int64(0)
        for j in range(n):
            term = M[i, j] * z[j]
            slack += term
            terms += abs(term)
            most = max(most, np.float64(abs(M[i, j])).view(np.int64))  # as in largest_entry
        sums[SLACK, i] = slack
        sums[TERMS, i] = terms
        sums[_DATA, i] = q[i]
        sums[_ROW, i] = np.int64(most).view(np.float64)
    for j in range(n):
        origin = min(max(lower[j], 0.0), upper[j])
        if origin != 0:
            for i in range(n):
                sums[_DATA, i] += M[i, j] * origin
    return own_error(w, lower, upper, z, sums)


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
    tol: float,
) -> float:
    """`dense_error` for a matrix in compressed rows."""
    shifted = False
    for i in range(q.size):
        shifted |= (lower[i] > 0) | (upper[i] < 0)
    for i in range(q.size):
        slack = data = q[i]
        terms = abs(q[i])
        most = 0.0
        k = np.uint64(starts[i])
        end = np.uint64(starts[i + 1])
        while k < end:
            j = np.uint64(columns[k])
            term = entries[k] * z[j]
            slack += term
            terms += abs(term)
            most = max(most, abs(entries[k]))
            if shifted:
                data += entries[k] * min(max(lower[j], 0.0), upper[j])
            k += np.uint64(1)
        sums[SLACK, i] = slack
        sums[TERMS, i] = terms
        sums[_DATA, i] = data
        sums[_ROW, i] = most
    own = own_error(w, lower, upper, z, sums)
    return max(own, data_error(w, sums, tol)) if own < np.inf else np.inf


@kernel
def largest_entry(values: Vector) -> float:
    """The maximum norm, or NaN. Magnitudes order as their bits do, and integers vectorise."""
    most = np.int64(0)
    for i in range(values.size):
        bits = np.float64(abs(values[i])).view(np.int64)
        most = bits if bits > most else most
    return float(np.int64(most).view(np.float64))


@exact_kernel
def own_error(w: Vector, lower: Vector, upper: Vector, z: Vector, sums: Vector) -> float:
    """The largest |r|/d, or infinity for NaN. It also sets D as `own_sizes` does."""
    error = 0.0
    least_data = least_reach = least_pair = np.inf
    magnitude = largest_entry(sums[_ROW]) or 1.0
    sound = True
    for i in range(z.size):
        slack = sums[SLACK, i]
        sound &= (sums[TERMS, i] < np.inf) & (lower[i] <= z[i]) & (z[i] <= upper[i]) & (w[i] >= 0)
        sums[_ROW, i] = row = sums[_ROW, i] or magnitude
        data = abs(sums[_DATA, i])
        if w[i] > 0:
            settled = w[i] / z[i]
            sound &= settled < np.inf
            least_pair = min(least_pair, z[i], settled / row)
            data = max(data, np.sqrt(row) * np.sqrt(w[i]))
        else:
            settled = slack if z[i] == (lower[i] if slack > 0 else upper[i]) else 0.0
        sums[SETTLED, i] = settled
        sums[_DATA, i] = data
        error = max(error, abs(slack - settled) / (sums[TERMS, i] + TINY))
        if data > 0:
            least_data = min(least_data, data)
            least_reach = min(least_reach, data / row)
    for i in range(z.size):
        least = min(least_data, sums[_ROW, i] * least_reach) if least_data < np.inf else 1.0
        sums[SIZE, i] = max(sums[_DATA, i], least)
        sums[PAIR, i] = sums[_ROW, i] * least_pair
    return error if sound else np.inf


@exact_kernel
def excuse(sums: Vector, noise: Vector) -> None:
    """Move each slack towards its settled value by as much as noise in q explains."""
    for i in range(noise.size):
        missed = sums[SLACK, i] - sums[SETTLED, i]
        sums[SLACK, i] -= min(max(missed, -noise[i]), noise[i])


@exact_kernel
def widen(sums: Vector, blocks: Indices) -> None:
    """Raise D to the data of each row's block, as `block_sizes` does."""
    data = np.zeros(blocks.size)
    reach = np.zeros(blocks.size)
    for i, block in enumerate(blocks):
        if abs(sums[SETTLED, i]) <= NEAR * sums[TERMS, i]:
            data[block] = max(data[block], sums[_DATA, i])
            reach[block] = max(reach[block], sums[_DATA, i] / sums[_ROW, i])
    for i, block in enumerate(blocks):
        sums[SIZE, i] = max(sums[SIZE, i], min(data[block], sums[_ROW, i] * reach[block]))


@exact_kernel
def data_error(w: Vector, sums: Vector, tol: float) -> float:
    """The largest |r|/D. If rounding could take that past `tol`, rounding is included."""
    error = rounded = 0.0
    for i in range(w.size):
        settled = sums[SETTLED, i]
        terms = sums[TERMS, i]
        if w[i] > 0 or abs(settled) <= NEAR * terms:
            inverse = 1.0 / (settled if w[i] > 0 else min(sums[SIZE, i], sums[PAIR, i]))
            if not inverse < np.inf:
                return max(1.0, 2 * tol)  # The size has underflowed.
            missed = abs(sums[SLACK, i] - settled)
            error = max(error, missed * inverse)
            rounded = max(rounded, (missed + EPSILON * terms) * inverse)
    return error if rounded <= tol else min(rounded, max(1.0, 2 * tol))
