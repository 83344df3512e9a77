"""The complementarity problem with a nonlinear F."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.nonlinear.check import checked, confirmed_errors
from wlcp_framework.nonlinear.default import nonlinear_method
from wlcp_framework.nonlinear.differences import Colouring, coloured
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.nonlinear.jacobian_check import wrong_entry
from wlcp_framework.nonlinear.system import System
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.form import box_form
from wlcp_framework.values.arrays import (
    MatrixLike,
    Vector,
    as_bounds,
    as_matrix,
    as_vector,
    as_weights,
    largest,
    read_only,
    reject,
    times,
)
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.parameters import check_instance
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, Status

_NAMED_ROWS = 3
# A given start's multipliers are at least this share of the largest, so an engine can begin there.
_LEAST_MULTIPLIER = 1e-8


class NonlinearMCP(System):
    """Find x with x = clip(x − F(x), lower, upper), from x0. A result's s is F(x).

    Args:
        F: From a vector to a vector. It is only called within the bounds. Where it is undefined
            it may return NaN or infinity, or raise an arithmetic error.
        jacobian: From a vector to a dense or sparse matrix. Without it, differences are used.
        sparsity: A matrix that is nonzero wherever the Jacobian can be, for cheap differences.
        lower, upper: As for a BoxLCP.
        w: Where w > 0 one bound is finite, and the distance from it times |F| is w.
        names: What messages call each unknown and its row.
    """

    def __init__(
        self,
        F: Callable[[Vector], Any],
        x0: MatrixLike,
        *,
        jacobian: Callable[[Vector], Any] | None = None,
        sparsity: "MatrixLike | None" = None,
        lower: "MatrixLike | None" = 0.0,
        upper: "MatrixLike | None" = np.inf,
        w: "MatrixLike | None" = None,
        names: Iterable[object] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        for name, given in (("F", F), ("jacobian", F if jacobian is None else jacobian)):
            if not callable(given):
                raise InputTypeError(f"{name} must be a function of x, not {type(given).__name__}")
        if linear_solver is not None:
            check_instance("linear_solver", linear_solver, LinearSolver)
        start = as_vector("x0", x0)
        size = start.size
        (low, high) = as_bounds(lower, upper, size)
        weights = as_weights("w", w, size)
        two_sided = np.isfinite(low) == np.isfinite(high)
        reject("w", weights, (weights > 0) & two_sided, "a weight needs exactly one finite bound")
        self.F = F
        self.jacobian = jacobian
        self.x0 = read_only(np.clip(start, low, high))
        self.names = _as_names(names, size)
        colouring = _as_colouring(sparsity, size)
        function = Function(F, jacobian, colouring, self.x0, low, high, self.names)
        super().__init__(function, weights, linear_solver)

    def check_jacobian(self, x: "MatrixLike | None" = None) -> None:
        """Raise an InputError that names an entry of `jacobian` or `sparsity` that is wrong.

        It compares with central differences beside x, by default x0.
        """
        with np.errstate(all="ignore"):
            z = self.function.origin() if x is None else as_vector("x", x, self.w.size)
            if not np.isfinite(self.value(z)).all():
                raise InputError("F is not finite at x, so its Jacobian cannot be checked there")
            if (complaint := wrong_entry(self.function, self.clip(z))) is not None:
                raise InputError(complaint)

    def linearized(self, x: MatrixLike) -> BoundedProblem:
        """The linear problem that agrees with this one to first order at x."""
        z = as_vector("x", x, self.w.size)
        operator = Operator(self.matrix(z), self.linear_solver)
        q = self.value(z) - times(operator.matrix, z)
        return BoundedProblem(box_form(operator, q, self.w, self.lower, self.upper))

    def default_method(self, engine: Method | None) -> Method:
        return nonlinear_method(engine)

    def error(self, point: Point) -> float:
        return self.judge(point, DEFAULT_TOL)[0]

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        with np.errstate(all="ignore"):
            z = self.unknowns(point)
            w = self.w * self.columns / self.rows
            z = z * self.columns
            try:
                error, z = checked(self.function, w, z, tol)
            except Halt:  # There is no time for the differences that the check needs.
                error = np.inf
            return error, Point(z / self.columns, self.value(z / self.columns))

    def answer(self, point: Point) -> Point:
        z = self.unknowns(point)
        return Point(z, self.value(z))

    def iterate(self, answer: Point) -> Point:
        point = self.point_at(self.clip(as_vector("start.x", answer.x, self.w.size)))
        s = np.nan_to_num(point.s, posinf=0.0)
        if answer.s.size == self.w.size:
            given = np.nan_to_num(self.sides.sign * answer.s[self.sides.index], posinf=0.0)
            s = np.where(given > 0, given, s)
        return Point(point.x, np.where(s > 0, s, _LEAST_MULTIPLIER * (largest(s) or 1)), point.y)

    def diagnosis(self, answer: Point, status: Status) -> str | None:
        z = answer.x
        function = self.function
        errors = np.nan_to_num(confirmed_errors(function, self.w, z), nan=np.inf)
        worst = [int(i) for i in np.argsort(-errors, kind="stable")[:_NAMED_ROWS] if errors[i] > 0]
        rows = (f"F[{function.name(i)}] = {answer.s[i]:.3g} at x = {z[i]:.3g}" for i in worst)
        text = f"The worst rows: {'; '.join(rows)}." if worst else ""
        supplied = function.derivative is not None or function.colouring is not None
        if supplied and status not in (Status.TIME_LIMIT, Status.STOPPED):
            complaint = wrong_entry(function, z) or wrong_entry(function, function.origin())
            text += f" The Jacobian looks wrong: {complaint}." if complaint else ""
        return text

    def __repr__(self) -> str:
        return f"NonlinearMCP(n={self.w.size})"


def _as_names(names: Iterable[object] | None, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputTypeError(f"names must be a list of names, not {type(names).__name__}")
    if len(given := tuple(map(str, names))) != size:
        raise InputError(f"names must have {size} entries, but it has {len(given)}")
    return given


def _as_colouring(sparsity: Any, size: int) -> Colouring | None:
    if sparsity is None:
        return None
    if sp.issparse(sparsity):  # A Jacobian's stored zeros are part of its pattern.
        stored: Any = sparsity
        sparsity = stored.tocsr().astype(np.float64, copy=True)
        sparsity.data[:] = 1.0
    if (pattern := as_matrix("sparsity", sparsity)).shape != (size, size):
        raise InputError(f"sparsity must have the shape {(size, size)}, but it has {pattern.shape}")
    return coloured(sp.csr_array(pattern))
