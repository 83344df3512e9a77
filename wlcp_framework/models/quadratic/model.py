"""The program, in the user's own terms."""

import copy
import math
from collections.abc import Iterable
from functools import cache
from typing import Any, Self, Unpack

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.default import general_method, with_default_engine
from wlcp_framework.methods.on_form import uses_our_linear_algebra
from wlcp_framework.methods.shortcuts.sparse_kernels import SparseKernels
from wlcp_framework.models.names import as_names, given_axes
from wlcp_framework.models.quadratic.convexity import as_hessian
from wlcp_framework.models.quadratic.program import Program
from wlcp_framework.models.quadratic.verdict import Feasibility
from wlcp_framework.models.quadratic.weighted_bounds import WeightedBounds
from wlcp_framework.solving.entry import SolveOptions, solve
from wlcp_framework.values.arrays import (
    Matrix,
    MatrixLike,
    Vector,
    as_array,
    as_bounds,
    as_matrix,
    as_vector,
    as_weights,
    largest,
    locked,
    read_only,
    reject,
    times,
)
from wlcp_framework.values.data_frames import Frame
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.frames import Tabular
from wlcp_framework.values.labels import Labels, Layout, listed
from wlcp_framework.values.point import NO_ENTRIES, SAME_ENTRIES, Point
from wlcp_framework.values.result import ADVICE, DEFAULT_TOL, Certificate, Proof, Result, Status

# 1e20 is the usual mark for no bound. Files also hold it with a range added, a little below.
_NO_BOUND = 0.99e20
_LAYOUT = Layout(
    P="~variable ~variable",
    c="variable",
    A="~constraint variable",
    lower="constraint",
    upper="constraint",
    w="constraint",
    lb="variable",
    ub="variable",
)
_START = Layout(start="variable")


@attrs.frozen
class QuadraticSolution(Tabular):
    """The answer to a quadratic program. It is optimal only if `status` is "solved"."""

    x: Vector = attrs.field(eq=SAME_ENTRIES)
    multipliers: Vector = attrs.field(eq=SAME_ENTRIES)
    """y with Px + c + A′y = 0: positive at a row's upper side, negative at its lower side."""
    objective: float
    result: Result
    bound_multipliers: Vector = attrs.field(default=NO_ENTRIES, eq=SAME_ENTRIES)
    """Those of `bounds`, with the same signs, which add to that sum. They are 0 without any."""
    _labels: tuple[Labels | None, ...] = attrs.field(
        default=(None, None), kw_only=True, eq=False, repr=False
    )

    @property
    def status(self) -> Status:
        """How the solve ended."""
        return self.result.status

    def _frames(self) -> dict[str, Frame]:
        columns = {"value": self.x}
        if self.bound_multipliers.size:
            columns["multiplier"] = self.bound_multipliers
        rows = {"value": self.result.s, "multiplier": self.multipliers}
        return {
            "variables": Frame("variable", self._labels[0], columns),
            "constraints": Frame("constraint", self._labels[1], rows),
        }


class QuadraticProgram(EqualByData, Program):
    """Minimise x′Px/2 + c′x + constant subject to lower ≤ Ax ≤ upper.

    P is positive semidefinite, or None for a linear program. A bound that is None, infinite or
    at least 1e20 in size is no bound. A weight w[i] > 0 adds −w[i]·ln(slack) for each finite
    side of row i. `bounds` is a pair, lb ≤ x ≤ ub. With `maximize`, P is negative semidefinite,
    and the multipliers are those of minimising the negative. `variables` and `constraints` are
    names, by default the labels of the data. In a result, s is Ax and y holds the multipliers.
    """

    _DATA = (
        "P",
        "c",
        "A",
        "lower",
        "upper",
        "constant",
        "w",
        "bounds",
        "maximize",
        "variables",
        "constraints",
    )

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
        bounds: Any = None,
        maximize: bool = False,
        variables: Iterable[object] | None = None,
        constraints: Iterable[object] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        given = given_axes(variable=variables, constraint=constraints)
        inputs, self._axes = _LAYOUT.aligned((P, c, A, lower, upper, w, *_pair(bounds)), given)
        P, c, A, lower, upper, w, *sides = inputs
        bounds = None if bounds is None else sides
        self.c = as_vector("c", c)
        self.maximize = bool(maximize)
        self._set_hessian(P)
        self._pose(A, lower, upper, constant, w, bounds, linear_solver)
        columns = as_names("variable", self._axes, self.c.size)
        rows = as_names("constraint", self._axes, self.lower.size)
        self.variables = columns.given
        self.constraints = rows.given
        self._labels = columns.labels, rows.labels

    def with_data(
        self,
        c: "MatrixLike | None" = None,
        lower: "MatrixLike | None" = None,
        upper: "MatrixLike | None" = None,
        *,
        P: "MatrixLike | None" = None,
        A: "MatrixLike | None" = None,
        constant: float | None = None,
        w: "MatrixLike | None" = None,
        bounds: Any = None,
    ) -> Self:
        """The program with other data, where None keeps what it has.

        An unchanged P is not checked again, and an unchanged pattern is not analysed again.
        """
        inputs = P, c, A, lower, upper, w, *_pair(bounds)
        P, c, A, lower, upper, w, *sides = _LAYOUT.aligned(inputs, self._axes, new=False)[0]
        bounds = None if bounds is None else sides
        other = copy.copy(self)
        other.c = self.c if c is None else as_vector("c", c, self.c.size)
        if P is not None:
            other._set_hessian(P)
        other._pose(
            self.A if A is None else A,
            self.lower if lower is None else lower,
            self.upper if upper is None else upper,
            self.constant if constant is None else constant,
            self.w if w is None else w,
            self.bounds if bounds is None else bounds,
            self._solver,
        )
        other._conditions.inherit(self._conditions)
        return other

    def _set_hessian(self, P: "MatrixLike | None") -> None:
        self.P: Matrix | None = None
        self.convex = True
        if P is not None:
            given = -as_matrix("P", P) if self.maximize else P
            hessian, self.convex = as_hessian(given, self.c.size, "-P" if self.maximize else "P")
            self.P = locked(-hessian) if self.maximize else hessian

    def _pose(
        self,
        A: "MatrixLike | None",
        lower: "MatrixLike | None",
        upper: "MatrixLike | None",
        constant: float,
        w: "MatrixLike | None",
        bounds: Any,
        linear_solver: LinearSolver | None,
    ) -> None:
        n = self.c.size
        if A is None and not (lower is None and upper is None):
            raise InputError("lower and upper bound Ax, so they need A; for x pass bounds=(lb, ub)")
        self.A = _as_rows(A, n)
        self.lower, self.upper = low, high = _as_sides(lower, upper, self.A.shape[0])
        self.bounds = None if bounds is None else _as_bounds_of_x(bounds, n)
        plain = type(constant) is float and math.isfinite(constant)
        self.constant = constant if plain else float(as_vector("constant", constant, 1)[0])
        self.w = as_weights("w", w, low.size)
        if w is not None:
            reject(
                "w", self.w, (self.w > 0) & (low == high), "that row is an equality, with no slack"
            )
        data: tuple[Any, ...] = self.P, self.c, self.constant
        if self.maximize:
            data = tuple(None if part is None else -part for part in data)
        hessian, costs, offset = data
        rows = self.A, low, high, self.w, self.bounds
        super().__init__(hessian, costs, offset, rows, linear_solver)

    def objective(self, x: Vector) -> float:
        """x′Px/2 + c′x + constant, without the barrier terms."""
        with np.errstate(all="ignore"):
            curvature = 0.0 if self.P is None else x @ times(self.P, x)
            return float(curvature / 2 + self.c @ x + self.constant)

    def proves(self, certificate: Certificate) -> Proof | None:
        """Where there are names, the message gives those that the certificate marks."""
        proof = super().proves(certificate)
        if proof is None or proof.status is Status.STALLED:
            return proof
        names = self.constraints if proof.status is Status.INFEASIBLE else self.variables
        if names is None:
            return proof
        marked = np.argsort(-np.abs(proof.certificate))[: np.count_nonzero(proof.certificate)]
        shown = listed([repr(names[k]) for k in marked], quoted=False)
        return attrs.evolve(proof, message=f"{ADVICE[proof.status]} It marks {shown}.")

    def start_at(self, x: MatrixLike) -> Point:
        return super().start_at(_START.aligned((x,), self._axes, new=False)[0][0])

    def unknown_names(self) -> Labels | None:
        return self._labels[0]

    def default_method(self, engine: Method | None) -> Method:
        if engine is None and uses_our_linear_algebra(self):
            return _with_shortcuts()
        return Feasibility(general_method(self, engine))

    def solve(self, **options: Unpack[SolveOptions]) -> QuadraticSolution:
        """Solve the program, with the options of `wlcp_framework.solve`."""
        start = options.get("start")
        if isinstance(start, QuadraticSolution):
            options["start"] = start.result
        result = solve(self, **options)
        pressures = self._bound_multipliers(result)
        return QuadraticSolution(
            result.x, result.y, self.objective(result.x), result, pressures, labels=self._labels
        )

    def _bound_multipliers(self, result: Result) -> Vector:
        x = result.x
        if self.bounds is None:
            return np.zeros(x.size)
        with np.errstate(all="ignore"):
            gradient = self.c if self.P is None else times(self.P, x) + self.c
            left = (gradient if self.maximize else -gradient) - times(self.A.T, result.y)
        held = x == np.where(left > 0, self.bounds[1], self.bounds[0])
        noise = DEFAULT_TOL * largest(gradient)
        return np.where(held | (np.abs(left) > noise), left, 0.0)

    def __repr__(self) -> str:
        return f"QuadraticProgram(n={self.c.size}, m={self.lower.size}, {self.structure})"


@cache
def _with_shortcuts() -> Method:
    return Feasibility(Chain(SparseKernels(), WeightedBounds(), with_default_engine(quick=True)))


def _as_sides(lower: Any, upper: Any, size: int) -> tuple[Vector, Vector]:
    low, high = as_bounds(lower, upper, size)
    low = np.where(low <= -_NO_BOUND, -np.inf, low)
    high = np.where(high >= _NO_BOUND, np.inf, high)
    return read_only(low), read_only(high)


def _pair(bounds: Any) -> tuple[Any, ...]:
    if bounds is None:
        return None, None
    if not isinstance(bounds, list | tuple | np.ndarray) or len(bounds) != 2:
        raise InputError("bounds must be a pair (lb, ub), each a number, a vector or None")
    return tuple(bounds)


def _as_bounds_of_x(bounds: Any, n: int) -> Vector:
    """The lower bounds and the upper ones, as two rows."""
    try:
        return read_only(_as_sides(bounds[0], bounds[1], n))
    except InputError as error:
        raise InputError(f"in bounds, {error}") from error


def _as_rows(A: "MatrixLike | None", n: int) -> Matrix:
    """The constraints' matrix. A flat row is one constraint."""
    if A is not None and getattr(A, "ndim", 1) == 1:
        A = rows[None] if (rows := as_array("A", A)).shape == (n,) else rows
    matrix = as_matrix("A", sp.csr_array((0, n)) if A is None else A)
    if matrix.shape[1] != n:
        raise InputError(f"A must have c's {n} columns, but its shape is {matrix.shape}")
    return matrix
