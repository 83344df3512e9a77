"""The dense kernels in their order, on one problem or on each member of a batch."""

import numpy as np

from wlcp_framework.native.balance import COLUMNS, LOWER, ROWS, UPPER, balance
from wlcp_framework.native.certificate import EXACT, INEXACT, UNDECIDED, sharpen, trim
from wlcp_framework.native.check import SUMS, data_error, dense_sums, largest_entry, widen
from wlcp_framework.native.correction import corrected_error
from wlcp_framework.native.interior import interior
from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.native.lemke import lemke
from wlcp_framework.native.newton import newton
from wlcp_framework.values.arrays import Indices, Vector

WARM, NEWTON, LEMKE, INTERIOR, PATIENT, STAGES = range(6)
"""Newton from a start and from the origin, Lemke, the interior path, and Newton at length."""
NOTHING, RAY, SOLUTION, DOUBT, SUSPICION, PROOF = range(6)
"""What a stage found. A doubt is for the NumPy check to judge. A suspicion is a certificate that
holds to rounding, with no exact one beside it."""
Z = 0
Y = 1
S = 2
SLACK = 3
HEIGHT = S + SUMS
"""The rows of an answer: the unknowns, a ray, and from S on the sums of the check."""

# From this order a few factorisations cost less than Lemke's pivots.
_LEAST_BLOCK_ORDER = 100
# A longer path is exponential or cycles, and a monotone problem takes far fewer iterations.
_PIVOTS_PER_UNKNOWN = 10
_FEWEST_PIVOTS = 200
_MOST_ITERATIONS = 60
_MOST_IDLE_STEPS = 3
# Near a solution of a singular system, a shift keeps rounding from throwing z far off.
_REGULARIZATION = 1e-9
# A triangular matrix may need a step for each unknown. That is tried for so many multiplications.
_MOST_MULTIPLICATIONS = 1e9
# Rows are refined to this share of the tolerance, which leaves room for the check of the whole.
_TOLERANCE_SHARE = 1e-3
# Beside the largest balanced unknown, a distance to a bound that is below this may be rounding.
_NOISE_SHARE = 1e-12


@kernel
def attempt(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    answer: Vector,
    stage: int,
    tol: float,
    effort: float,
) -> tuple[int, int, float, int]:
    """Run the first stage from this one that suits, within about `effort` multiplications.

    Returns the next stage, the steps, the error of answer[Z], and what was found.
    """
    n = q.size
    room = np.empty((2 * n + 10, n))
    labels = np.empty((3, n), np.int64)
    T = room[: n + 1]
    A = room[n + 1 : 2 * n + 3]
    data = room[2 * n + 3 : -1]
    z = room[-1]
    balance(M, q, w, lower, upper, T, data)
    standard = True
    weighted = False
    definite = True
    for i in range(n):
        standard &= (lower[i] == 0) & (upper[i] == np.inf)
        weighted = weighted | (w[i] > 0)
        definite = definite & (M[i, i] > 0)
        near = answer[Z, i] / data[COLUMNS, i] if stage == WARM else 0.0
        z[i] = min(max(near, data[LOWER, i]), data[UPPER, i])
    if stage == NEWTON and standard and not weighted and not (definite and n >= _LEAST_BLOCK_ORDER):
        stage = LEMKE
    if stage == LEMKE and not standard:
        stage = INTERIOR
    factorizations = int(min(3 * effort / n**3, n + _MOST_ITERATIONS))
    steps = 0
    escaped = False
    budget = min(factorizations, _MOST_ITERATIONS)
    if stage == LEMKE:
        pivots = int(min(effort / n**2, _FEWEST_PIVOTS + _PIVOTS_PER_UNKNOWN * n))
        steps, escaped = lemke(T, data, A, labels, z, answer[Y], pivots)
    elif stage == INTERIOR:
        steps = interior(T, data, A, labels, z, answer[Y], budget)
    own = np.inf
    if stage == LEMKE and not escaped:
        own = _settled(M, q, w, lower, upper, data, z, answer, _TOLERANCE_SHARE * tol)
    if not (escaped or own <= _TOLERANCE_SHARE * tol):
        patience = ZERO + _MOST_IDLE_STEPS
        if stage == PATIENT:
            patience = budget = min(factorizations, int(_MOST_MULTIPLICATIONS / n**3))
        shift = _REGULARIZATION if LEMKE <= stage <= INTERIOR else 0.0
        steps += newton(T, data, A, labels, z, shift, _TOLERANCE_SHARE * tol, patience, budget)
    if not own <= _TOLERANCE_SHARE * tol:
        own = _settled(M, q, w, lower, upper, data, z, answer, tol)
    error = own
    found = NOTHING
    if own <= tol:
        error = max(own, data_error(w, answer[S:], tol))
        if error > tol and is_irreducible(M):
            widen(answer[S:], np.zeros(n, np.intp))
            error = max(own, data_error(w, answer[S:], tol))
        if error > tol:
            unknowns = answer[Z]
            error = corrected_error(M, q, w, lower, upper, unknowns, answer[S:], A, labels, tol)
        found = SOLUTION if error <= tol else DOUBT
    if (escaped or stage == INTERIOR) and found != SOLUTION:
        trim(answer[Y], lower, upper, data[ROWS])
        verdict = sharpen(M, q, lower, upper, answer[Y], A, labels)
        found = max(found, RAY)
        if verdict == EXACT:
            found = PROOF
        elif verdict == INEXACT:
            found = SUSPICION
        elif verdict == UNDECIDED:
            found = DOUBT
    return stage + 1, steps, error, found


@kernel
def is_irreducible(M: Vector) -> bool:
    """True if a full first row and column show it."""
    full = True
    for j in range(1, len(M)):
        full &= (M[0, j] != 0) & (M[j, 0] != 0)
    return full


@kernel
def _settled(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    data: Vector,
    z: Vector,
    answer: Vector,
    tol: float,
) -> float:
    """Write z in the user's units, as it is or without its noise. Returns the rows' own error."""
    noise = 0.0
    error = np.inf
    for _ in range(2):
        for i in range(z.size):
            value = z[i] * data[COLUMNS, i]
            reach = noise * data[COLUMNS, i] * (w[i] == 0)
            value = value if reach < abs(value) < np.inf else 0.0
            value = value if value > lower[i] + reach else lower[i]
            answer[Z, i] = value if value < upper[i] - reach else upper[i]
        error = dense_sums(M, q, w, lower, upper, answer[Z], answer[S:])
        if error <= tol:
            break
        noise = _NOISE_SHARE * largest_entry(z)
    return error


@kernel
def solve_members(
    M: Vector,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    first: int,
    tol: float,
    effort: float,
    answers: Vector,
    errors: Vector,
    counts: Indices,
) -> None:
    """Run the stages on each member. An array with one member is shared by all.

    counts[k] gets the member's steps, and what was found. Those within `tol` are passed over.
    """
    for k in range(len(answers)):
        matrix = M[min(k, len(M) - 1)]
        vector = q[min(k, len(q) - 1)]
        weights = w[min(k, len(w) - 1)]
        answer = answers[k]
        low = lower[min(k, len(lower) - 1)]
        high = upper[min(k, len(upper) - 1)]
        stage = first
        found = SOLUTION if errors[k] <= tol else NOTHING
        while stage < STAGES and found <= RAY:
            stage, steps, errors[k], found = attempt(
                matrix, vector, weights, low, high, answer, stage, tol, effort
            )
            counts[k, 0] += steps
        counts[k, 1] = found
