"""The method of `newton` on many tiny problems at once, each in a lane of the processor's vectors.

The last axis of every work array is the member. All lanes run the same instructions, so there is no
pivoting: a member that needs it, or that does not settle, is left to the dense kernels.
"""

import numpy as np

from wlcp_framework.native.check import dense_error
from wlcp_framework.native.dense import S, Z
from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Indices, Vector

LANES = 32
_MOST_NEWTON_STEPS = 12
# A sweep costs an eighth of a step, and so many of them save two steps of the slowest lane.
_FIRST_SWEEPS = 4
# A pivot below this share of its diagonal entry has lost too many digits.
_SMALL_PIVOT = 1e-8
# A weighted unknown has settled once its split moves it by less than this share.
_SETTLED_SHARE = 1e-11
_Q, _W, _LOWER, _UPPER, _Z, _S, _FREE, _INVERSE = range(8)


@kernel
def solve_in_lanes(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    tol: float,
    answers: Vector,
    errors: Vector,
    counts: Indices,
) -> None:
    """From the z in `answers`, fill in z, s, the errors and the steps, as `solve_members` does."""
    n = q.shape[1]
    lanes = min(LANES, len(answers))
    given = _aligned((n, n, lanes))
    A = _aligned((n, n + 1, lanes))
    v = _aligned((_INVERSE + 1, n, lanes))
    steps = np.empty(lanes)
    going = np.empty(lanes)
    for first in range(0, len(answers), lanes):
        for lane in range(lanes):
            k = min(first + lane, len(answers) - 1)
            a = min(k, len(M) - 1)
            b = min(k, len(q) - 1)
            c = min(k, len(w) - 1)
            d = min(k, len(lower) - 1)
            e = min(k, len(upper) - 1)
            steps[lane] = 0.0
            going[lane] = 0.0
            for i in range(n):
                v[_Q, i, lane] = q[b, i]
                v[_W, i, lane] = w[c, i]
                v[_LOWER, i, lane] = lower[d, i]
                v[_UPPER, i, lane] = upper[e, i]
                v[_Z, i, lane] = answers[k, Z, i]
                v[_FREE, i, lane] = -1.0
                v[_INVERSE, i, lane] = 1.0 / M[a, i, i]
                for j in range(n):
                    given[i, j, lane] = M[a, i, j]
        _sweep(given, v)
        _advance(given, v, A, going)
        going.fill(1.0)
        for _ in range(_MOST_NEWTON_STEPS):
            if not _linearize(given, v, A, going, steps):
                break
            _eliminate(given, A, going)
            _advance(given, v, A, going)
        for k in range(first, min(first + lanes, len(answers))):
            counts[k, 0] += int(steps[k - first])
            for i in range(n):
                answers[k, Z, i] = v[_Z, i, k - first]
            errors[k] = dense_error(
                M[min(k, len(M) - 1)],
                q[min(k, len(q) - 1)],
                w[min(k, len(w) - 1)],
                lower[min(k, len(lower) - 1)],
                upper[min(k, len(upper) - 1)],
                answers[k, Z],
                answers[k, S:],
                tol,
            )


@kernel
def _sweep(M: Vector, v: Vector) -> None:
    """Projected Gauss–Seidel sweeps."""
    n = len(M)
    lanes = M.shape[2]
    slack = np.empty(lanes)
    for _ in range(_FIRST_SWEEPS):
        for i in range(n):
            for k in range(lanes):
                slack[k] = v[_Q, i, k] + M[i, n - 1, k] * v[_Z, n - 1, k] * (n % 2)
            for j in range(0, n - 1, 2):
                for k in range(lanes):
                    slack[k] += M[i, j, k] * v[_Z, j, k] + M[i, j + 1, k] * v[_Z, j + 1, k]
            for k in range(lanes):
                point = v[_Z, i, k] - slack[k] * v[_INVERSE, i, k]
                v[_Z, i, k] = min(max(point, v[_LOWER, i, k]), v[_UPPER, i, k])


@kernel
def _linearize(M: Vector, v: Vector, A: Vector, going: Vector, steps: Vector) -> bool:
    """Write each lane's equations into A, and return whether any lane has not yet settled."""
    n = len(M)
    lanes = going.size
    moved = np.zeros(lanes)
    side = np.empty(lanes)
    slope = np.zeros(lanes)
    for i in range(n):
        weighted = 0
        for k in range(lanes):
            z = v[_Z, i, k]
            low = v[_LOWER, i, k]
            high = v[_UPPER, i, k]
            w = v[_W, i, k]
            point = z - v[_S, i, k] * v[_INVERSE, i, k]
            bound = min(max(point, low), high)
            free = ((low < point) & (point < high)) | (w > 0)
            moved[k] += (free != v[_FREE, i, k]) | ((not free) & (bound != z))
            loose = -v[_Q, i, k]
            held = bound * M[i, i, k]
            side[k] = loose if free else held
            slope[k] = 0.0
            v[_FREE, i, k] = free
            weighted = weighted + (w > 0)
        for k in range(lanes if weighted else 0):
            z = v[_Z, i, k]
            w = v[_W, i, k]
            scale = v[_INVERSE, i, k]
            point = z - v[_S, i, k] * scale
            pull = w * scale
            larger = 0.5 * (abs(point) + np.sqrt(point * point + 4.0 * pull))
            inverse = (1.0 if point > 0 else larger) / (larger if point > 0 else pull)
            inverse = inverse if w > 0 else 0.0
            slope[k] = w * inverse * inverse
            side[k] += 2.0 * w * inverse
            moved[k] += (w > 0) & (abs(z * inverse - 1.0) > _SETTLED_SHARE)
        for j in range(n):
            for k in range(lanes):
                A[i, j, k] = M[i, j, k] * v[_FREE, i, k]
        for k in range(lanes):
            A[i, i, k] = M[i, i, k] + slope[k]
        for k in range(lanes):
            A[i, n, k] = side[k]
    total = 0.0
    for k in range(lanes):
        going[k] = going[k] if moved[k] > 0 else 0.0
        steps[k] += going[k]
        total += going[k]
    return total > 0


@kernel
def _eliminate(M: Vector, A: Vector, going: Vector) -> None:
    """Reduce A to a unit upper triangle, a row at a time, and put the solution in column n."""
    n = len(M)
    lanes = going.size
    second = np.empty(going.size)
    for i in range(n):
        for p in range(0, i - 1, 2):
            for k in range(lanes):
                second[k] = A[i, p + 1, k] - A[i, p, k] * A[p, p + 1, k]
            for j in range(np.uint64(p + 2), np.uint64(n + 1)):
                for k in range(lanes):
                    A[i, j, k] -= A[i, p, k] * A[p, j, k] + second[k] * A[p + 1, j, k]
        for j in range(i if i % 2 else n + 1, n + 1):
            for k in range(lanes):
                A[i, j, k] -= A[i, i - 1, k] * A[i - 1, j, k]
        for k in range(lanes):
            going[k] *= A[i, i, k] > _SMALL_PIVOT * abs(M[i, i, k])
            second[k] = 1.0 / A[i, i, k]
        for j in range(i + 1, n + 1):
            for k in range(lanes):
                A[i, j, k] *= second[k]
    for i in range(n - 2, -1, -1):
        for j in range(i + 1, n):
            for k in range(lanes):
                A[i, n, k] -= A[i, j, k] * A[j, n, k]


@kernel
def _advance(M: Vector, v: Vector, A: Vector, going: Vector) -> None:
    n = len(M)
    lanes = going.size
    for i in range(n):
        for k in range(lanes):
            new = A[i, n, k]
            old = v[_Z, i, k]
            v[_Z, i, k] = new if going[k] else old
            v[_S, i, k] = v[_Q, i, k]
    for i in range(n):
        for j in range(n):
            for k in range(lanes):
                v[_S, i, k] += M[i, j, k] * v[_Z, j, k]


@kernel
def _aligned(shape: tuple[int, int, int]) -> Vector:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = shape[0] * shape[1] * shape[2]
    room = np.empty(size + 8)
    skip = -(np.int64(room.ctypes.data) // 8) % 8
    return room[skip : skip + size].reshape(shape)
