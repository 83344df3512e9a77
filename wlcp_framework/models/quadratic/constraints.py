"""The optimality conditions of a quadratic program, as a BoxForm."""

from typing import NamedTuple

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.storage import (
    Compressed,
    Triplets,
    compressed,
    in_rows,
    stored,
    triplets,
)
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.form import BoxForm, box_form
from wlcp_framework.values.arrays import Indices, Matrix, Vector, orthant, read_only

# The conditions are held dense where at least this share of their entries is nonzero.
_DENSE_SHARE = 0.25
_NO_BOUNDS = np.array([[-np.inf], [np.inf]])
# The kernel's indices have 32 bits, and each entry of A can stand four times in the conditions.
_MOST_ENTRIES = 2**28


class Sorted(NamedTuple):
    """Multiplier k is at least floors[k], and is for signs[k]·(Ax)[rows[k]] ≥ levels[k]."""

    rows: Indices
    signs: Vector
    levels: Vector
    floors: Vector
    limits: Vector
    """The tightest lower bounds on x, and the upper ones."""
    givers: Indices
    """For each of those the first row of A that gives it, or else the number of rows."""
    slopes: Vector
    """That row's one entry."""


class Constraints:
    """lower ≤ Ax ≤ upper, sorted into bounds on x and rows that need a multiplier.

    An unweighted row with one entry is a bound. An equality gets a free multiplier λ, and each
    finite side of another row a nonnegative one. The form's unknowns are z = (x, λ).
    """

    def __init__(
        self,
        A: Matrix,
        lower: Vector,
        upper: Vector,
        w: Vector,
        bounds: Vector | None,
        compiled: bool = False,
    ) -> None:
        self.A = A
        self.lower = lower
        self.upper = upper
        self.w = w
        given = read_only(_NO_BOUNDS.repeat(A.shape[1], 1)) if bounds is None else bounds
        self._entries = compressed(A)
        sort = kernels("program").sorted_rows if compiled else sorted_rows
        self.sorted = Sorted(*sort(self._entries, lower, upper, w, given))

    def form(
        self,
        P: "Matrix | None",
        c: Vector,
        solver: LinearSolver | None = None,
        weighted: bool = True,
        compiled: bool = False,
    ) -> BoxForm:
        """M = [[P, −G′], [G, 0]] and q = (c, −level), where G holds the signed rows."""
        rows, signs, levels, floors, limits, _, _ = self.sorted
        n = c.size
        size = c.size + rows.size
        A = self._entries
        hessian = (np.zeros(n + 1, np.int32), A[1][:0], A[2][:0]) if P is None else compressed(P)
        native = compiled and hessian[2].size + A[2].size < _MOST_ENTRIES
        entries = (kernels("program").conditions if native else conditions)(hessian, A, rows, signs)
        entries[2].setflags(write=False)
        full = isinstance(P, np.ndarray) and entries[2].size >= _DENSE_SHARE * size * size
        operator = Operator(stored(entries, full), solver)
        if compiled:
            operator.compressed = entries
        w, infinities = orthant(size)
        if weighted and np.count_nonzero(self.w):
            w = np.concatenate([w[:n], self.w[rows]])
        lower = np.concatenate([limits[0], floors])
        upper = np.concatenate([limits[1], infinities[n:]])
        return box_form(operator, np.concatenate([c, -levels]), w, lower, upper)

    def multipliers(self, z: Vector, reduced: Vector) -> Vector:
        """The rows' multipliers, with y > 0 only at an upper side.

        The bounds take up the `reduced` gradient as far as their signs allow.
        """
        rows, signs, _, _, _, givers, slopes = self.sorted
        m = self.lower.size
        below = reduced > 0
        takers = np.concatenate([rows, np.where(below, givers[0], givers[1])])
        pressures = reduced / np.where(below, slopes[0], slopes[1])
        shares = np.concatenate([signs * z[reduced.size :], pressures])
        return np.subtract(0.0, np.bincount(takers, shares, m + 1)[:m], dtype=np.float64)

    def reduced_costs(self, z: Vector) -> Vector:
        """−G′λ, which is what the bounds must take up in a certificate."""
        n = self.A.shape[1]
        rows, columns, values = _signed_rows(self._entries, self.sorted.rows, self.sorted.signs)
        return np.asarray(-np.bincount(columns, values * z[n + rows], n))

    def unknowns(self, x: Vector, y: Vector) -> Vector:
        """The reverse of `multipliers`."""
        rows, signs, _, floors, *_ = self.sorted
        return np.concatenate([x, np.maximum(-signs * y[rows], floors)])


def sorted_rows(A: Compressed, lower: Vector, upper: Vector, w: Vector, given: Vector) -> Sorted:
    """Sort the rows, beside the `given` bounds on x."""
    starts, columns, _ = A
    single = (starts[1:] - starts[:-1] == 1) & (w == 0)
    singles = single.nonzero()[0]
    bounds = _tightest(A, lower, upper, given, singles)
    if np.count_nonzero(crossed := bounds[0][0] > bounds[0][1]):
        # Rows that contradict each other need multipliers, for the certificate.
        single[singles[crossed[columns[starts[singles]]]]] = False
        bounds = _tightest(A, lower, upper, given, single.nonzero()[0])
    general = ~single
    equal = lower == upper
    at_least = (general & (lower > -np.inf)).nonzero()[0]
    at_most = (general & (upper < np.inf) & ~equal).nonzero()[0]
    rows = np.concatenate([at_least, at_most])
    signs = np.ones(rows.size)
    signs[at_least.size :] = -1.0
    levels = np.concatenate([lower[at_least], -upper[at_most]])
    return Sorted(rows, signs, levels, np.where(equal[rows], -np.inf, 0.0), *bounds)


def _tightest(
    A: Compressed, lower: Vector, upper: Vector, given: Vector, rows: Indices
) -> tuple[Vector, Indices, Vector]:
    """The limits, givers and slopes that these rows, each of one entry, make."""
    limits = given.copy()
    givers = np.full(given.shape, lower.size)
    slopes = np.ones(given.shape)
    if not rows.size:
        return limits, givers, slopes
    rows = rows[::-1]  # Of several assignments to one place, the last stays.
    places = A[0][rows]
    columns = A[1][places]
    values = A[2][places]
    with np.errstate(over="ignore"):
        a = lower[rows] / values
        b = upper[rows] / values
    for side, (end, tighter) in enumerate(
        ((np.minimum(a, b), np.maximum), (np.maximum(a, b), np.minimum))
    ):
        tighter.at(limits[side], columns, end)
        giving = (end == limits[side][columns]) & np.isfinite(end)
        given_to = columns[giving]
        givers[side][given_to] = rows[giving]
        slopes[side][given_to] = values[giving]
    return limits, givers, slopes


def conditions(P: Compressed, A: Compressed, rows: Indices, signs: Vector) -> Compressed:
    """[[P, −G′], [G, 0]], where G has these rows of A with these signs."""
    n = P[0].size - 1
    own, columns, values = _signed_rows(A, rows, signs)
    blocks = [triplets(P), Triplets(columns, n + own, -values), Triplets(n + own, columns, values)]
    return in_rows(blocks, n + rows.size)


def _signed_rows(A: Compressed, rows: Indices, signs: Vector) -> Triplets:
    starts, columns, values = A
    ends = starts[rows + 1]
    counts = ends - starts[rows]
    own = np.arange(rows.size).repeat(counts)
    places = np.arange(own.size) + (ends - counts.cumsum())[own]
    return Triplets(own, columns[places], values[places] * signs[own])
