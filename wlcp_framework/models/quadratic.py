"""Convex quadratic and linear programs."""

from typing import Any, Unpack

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.definite import is_positive_definite
from wlcp_framework.linalg.scaling import row_maxima
from wlcp_framework.models.quadratic_form import Constraints
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.check import ROUNDING, proves_infeasible, solution_error
from wlcp_framework.problems.matrix_problem import Decide
from wlcp_framework.solving.entry import SolveOptions, solve
from wlcp_framework.values.arrays import (
    Matrix,
    MatrixLike,
    Vector,
    as_bounds,
    as_matrix,
    as_vector,
    as_weights,
    largest,
    read_only,
    reject,
    relative,
    times,
    worst,
)
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import SAME_ENTRIES, Point
from wlcp_framework.values.result import Result, Status

# 1e20 is the usual mark for no bound. Files also hold it with a range added, a little below.
_NO_BOUND = 0.99e20
# P may fall short of semidefinite by this share of its diagonal, as data with few digits does.
_CONVEXITY_TOL = 1e-4
_CONVEXITY_FLOOR = 1e-12
# Each row and the gap are held to this many times tol; the multipliers of a program with no
# interior can be so large that its complementarity form is held only to the looser figure.
_OWN_TERMS = 10.0
_FORM_TERMS = 1000.0
# An objective that cancels to less than this share of its terms is judged against that share.
_CANCELLATION = 1e-4


@attrs.frozen
class QuadraticSolution:
    """The answer to a quadratic program. It is optimal only if `status` is "solved"."""

    x: Vector = attrs.field(eq=SAME_ENTRIES)
    multipliers: Vector = attrs.field(eq=SAME_ENTRIES)
    """y with Px + c + A′y = 0: positive at a row's upper side, negative at its lower side."""
    objective: float
    result: Result

    @property
    def status(self) -> Status:
        """How the solve ended."""
        return self.result.status


class QuadraticProgram(EqualByData, BoundedProblem):
    """Minimise x′Px/2 + c′x + constant subject to lower ≤ Ax ≤ upper.

    P is positive semidefinite, or None for a linear program. A bound that is None, infinite or
    at least 1e20 in size is no bound. A weight w[i] > 0 adds −w[i]·ln(slack) for each finite
    side of row i. In a result, s is Ax and y holds the multipliers.
    """

    _DATA = ("P", "c", "A", "lower", "upper", "constant", "w")

    def __init__(
        self,
        P: "MatrixLike | None",
        c: MatrixLike,
        A: "MatrixLike | None" = None,
        lower: "MatrixLike | None" = None,
        upper: "MatrixLike | None" = None,
        *,
        constant: float = 0.0,
        w: "MatrixLike | None" = None,
    ) -> None:
        self.c = as_vector("c", c)
        n = self.c.size
        self.P = None if P is None else _as_convex(P, n)
        if A is None and not (lower is None and upper is None):
            raise InputError("lower and upper bound Ax, so they need A; for x pass the identity")
        self.A = as_matrix("A", sp.csr_array((0, n)) if A is None else A)
        if self.A.shape[1] != n:
            raise InputError(f"A must have c's {n} columns, but its shape is {self.A.shape}")
        low, high = as_bounds(_open(lower, -np.inf), _open(upper, np.inf), self.A.shape[0])
        self.lower = read_only(np.where(low <= -_NO_BOUND, -np.inf, low))
        self.upper = read_only(np.where(high >= _NO_BOUND, np.inf, high))
        self.constant = float(as_vector("constant", constant, 1)[0])
        self.w = as_weights("w", w, low.size)
        reject("w", self.w, (self.w > 0) & (low == high), "that row is an equality, with no slack")

        self._hessian: Matrix = sp.csr_array((n, n)) if self.P is None else self.P
        self._constraints = Constraints(sp.csr_array(self.A), self.lower, self.upper, self.w)
        self._magnitudes = abs(self._constraints.A)
        self._row_sizes = row_maxima(self._magnitudes)
        super().__init__(self._constraints.form(self._hessian, self.c))

    def solve(self, **options: Unpack[SolveOptions]) -> QuadraticSolution:
        """Solve the program, with the options of `wlcp_framework.solve`."""
        start = options.get("start")
        if isinstance(start, QuadraticSolution):
            options["start"] = start.result
        result = solve(self, **options)
        return QuadraticSolution(result.x, result.y, self.objective(result.x), result)

    def objective(self, x: Vector) -> float:
        """x′Px/2 + c′x + constant, without the barrier terms."""
        with np.errstate(all="ignore"):
            return float(x @ times(self._hessian, x) / 2 + self.c @ x + self.constant)

    def _answer_at(self, z: Vector, solved: bool = False, exact: bool = False) -> Point:
        x = z[: self.c.size]
        gradient = times(self._hessian, x) + self.c
        held = super()._answer_at(z, solved, exact).s[: x.size] if exact else None
        y = self._constraints.multipliers(z, gradient, held)
        return Point(x, times(self.A, x), y)

    def _unknowns_of(self, answer: Point) -> Vector:
        m = self.lower.size
        y = as_vector("start.y", answer.y, m) if answer.y.size else np.zeros(m)
        return self._constraints.unknowns(as_vector("start.x", answer.x, self.c.size), y)

    def _error_at(self, z: Vector) -> float:
        x, slack = z[: self.c.size], self._form.slack(z)
        in_form = solution_error(self._form, z, slack)
        if self._form.weighted:
            return worst(in_form, self._violation(x) / _OWN_TERMS)
        own = worst(self._violation(x), self._optimality(z, slack))
        return worst(own / _OWN_TERMS, in_form / _FORM_TERMS)

    def _violation(self, x: Vector) -> float:
        """The worst row's violation against its own bound, or against 1 where that is smaller.

        Where the row's terms are all smaller than 1, they take its place.
        """
        values = times(self.A, x)
        nearest = np.clip(values, self.lower, self.upper)
        excess = np.abs(values - nearest) - ROUNDING * times(self._magnitudes, np.abs(x))
        reach = max(largest(x), self._form.working_scale / self._form.operator.magnitude)
        sizes = np.maximum(np.abs(nearest), np.minimum(1.0, self._row_sizes * reach))
        return largest(np.where(excess <= 0, 0.0, excess / sizes))

    def _optimality(self, z: Vector, slack: Vector) -> float:
        """The dual residual against its terms, and the duality gap against the objective."""
        form, x = self._form, z[: self.c.size]
        curvature = times(self._hessian, x)
        pressed = np.where(slack > 0, form.lower, form.upper)
        unopposed = np.isinf(pressed)
        gap = float(np.abs(slack) @ np.abs(np.where(unopposed, z, z - pressed)))
        forces = form.terms(z)
        rounding = ROUNDING * float(forces @ np.abs(z))
        terms = abs(float(x @ curvature)) + float(np.abs(self.c) @ np.abs(x))
        floor = min(
            1.0, _CANCELLATION * form.balanced.working_scale**2 / form.balanced.operator.magnitude
        )
        size = max(abs(self.objective(x)), _CANCELLATION * max(terms, floor))
        strongest = max(largest(curvature), largest(self.c), floor * _CANCELLATION) or 1.0
        dual = np.where(unopposed, slack, 0.0) / np.clip(
            forces, _CANCELLATION * strongest, strongest
        )
        return worst(relative(max(gap - rounding, 0.0), size), largest(dual[: x.size]))

    def _verdict(self, y: Vector | None, decide: Decide) -> tuple[Status, Vector] | None:
        """Feasibility is decided without the objective. Only a feasible program is unbounded."""
        n = self.c.size
        y = np.zeros(self._form.size) if y is None else y
        ray, farkas = y[:n], np.concatenate([np.zeros(n), y[n:]])
        nearest_point = self._constraints.form(sp.eye_array(n).tocsr(), np.zeros(n), weighted=False)
        if not proves_infeasible(nearest_point, farkas):
            feasible, proof = decide(nearest_point)
            if feasible and self.c @ ray < 0:
                return Status.UNBOUNDED, ray / largest(ray)
            if proof is None:
                return None
            farkas = proof
        return Status.INFEASIBLE, self._constraints.multipliers(farkas, np.zeros(n))

    def __repr__(self) -> str:
        return f"QuadraticProgram(n={self.c.size}, m={self.lower.size}, {self.structure})"


def _open(bounds: Any, infinity: float) -> Any:
    """A list of bounds with an infinity for each None."""
    if not isinstance(bounds, list | tuple):
        return bounds
    return [infinity if bound is None else bound for bound in bounds]


def _as_convex(values: MatrixLike, n: int) -> Matrix:
    P = as_matrix("P", values, square=True)
    if P.shape[0] != n:
        raise InputError(f"P must be {n} x {n} to match c, but its shape is {P.shape}")
    entries = sp.coo_array(P)
    if (entries.row < entries.col).any() != (entries.row > entries.col).any():
        k = int((entries.row != entries.col).argmax())
        i, j = entries.row[k], entries.col[k]
        raise InputError(
            f"P[{i}, {j}] is {entries.data[k]} but P[{j}, {i}] is 0: "
            "P must be the whole symmetric matrix, not one triangle of it"
        )
    half: Any = P / 2
    P = as_matrix("P", half + half.T)
    diagonal = P.diagonal()
    size = largest(entries.data) or 1.0
    shift = _CONVEXITY_TOL * np.abs(diagonal) + _CONVEXITY_FLOOR * size
    if diagonal.min(initial=0.0) < -ROUNDING * size or not is_positive_definite(P, shift):
        i = int(diagonal.argmin())
        cause = (
            f"P[{i}, {i}] is {diagonal[i]}" if diagonal[i] < 0 else "it has a negative eigenvalue"
        )
        raise InputError(f"P must be positive semidefinite for a convex program, but {cause}")
    return P
