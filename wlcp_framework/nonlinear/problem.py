"""The complementarity problem with a nonlinear F."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.nonlinear.check import checked
from wlcp_framework.nonlinear.default import nonlinear_method
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.nonlinear.jacobian_check import complaint_about, precision_of, wrong_entry
from wlcp_framework.nonlinear.report import derivatives_at, free_unknowns, worst_rows
from wlcp_framework.nonlinear.structure import Structure
from wlcp_framework.nonlinear.system import System
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.form import box_form
from wlcp_framework.problems.sides import sides_between
from wlcp_framework.values.arrays import (
    MatrixLike,
    Sparse,
    Vector,
    as_array,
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
from wlcp_framework.values.point import NO_ENTRIES, Point
from wlcp_framework.values.result import DEFAULT_TOL, Status

# A given start's multipliers are at least this share of the largest, so an engine can begin there.
_LEAST_MULTIPLIER = 1e-8


class NonlinearMCP(System):
    """Find x with x = clip(x − F(x), lower, upper), from x0. A result's s is F(x).

    Args:
        F: From a vector to a vector. It is only called within the bounds. Where it is undefined
            it may return NaN or infinity, or raise an arithmetic error.
        jacobian: From a vector to a dense or sparse matrix. Without it, differences are used.
        sparsity: A matrix that is nonzero wherever the Jacobian can be, for cheap differences.
        parameters: An array of any shape. F and both Jacobians are then called as (x, parameters).
        parameter_jacobian: The derivative of F in the flattened parameters, for `sensitivity`.
        lower, upper: As for a BoxLCP.
        domain: A pair of further bounds. x is kept within them, but they excuse no row of F.
        w: Where w > 0 one bound is finite, and the distance from it times |F| is w.
        names: What messages call each unknown and its row.
    """

    def __init__(
        self,
        F: Callable[..., Any],
        x0: MatrixLike,
        *,
        jacobian: Callable[..., Any] | None = None,
        sparsity: "MatrixLike | None" = None,
        parameters: "MatrixLike | None" = None,
        parameter_jacobian: Callable[[Vector, Vector], Any] | None = None,
        lower: "MatrixLike | None" = 0.0,
        upper: "MatrixLike | None" = np.inf,
        domain: "tuple[MatrixLike | None, MatrixLike | None] | None" = None,
        w: "MatrixLike | None" = None,
        names: Iterable[object] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        given = {"F": F, "jacobian": jacobian, "parameter_jacobian": parameter_jacobian}
        for name, value in given.items():
            if not callable(value) and (value is not None or name == "F"):
                raise InputTypeError(f"{name} must be a function of x, not {type(value).__name__}")
        if parameters is None and parameter_jacobian is not None:
            raise InputError("parameter_jacobian needs parameters")
        if linear_solver is not None:
            check_instance("linear_solver", linear_solver, LinearSolver)
        self._start = as_vector("x0", x0)
        size = self._start.size
        self.F = F
        self.jacobian = jacobian
        self.parameter_jacobian = parameter_jacobian
        self.names: Sequence[str] | None = _as_names(names, size)
        self.domain = _as_domain(domain, size)
        bounds = as_bounds(lower, upper, size)
        limits = self._limits(*bounds)
        function = Function(
            F,
            jacobian,
            None if parameters is None else _as_parameters(parameters),
            Structure(_as_pattern(sparsity, size)),
            read_only(np.clip(self._start, *limits)),
            *bounds,
            *limits,
            names=self.names,
            row_names=self.names,
        )
        super().__init__(function, _as_weights(w, *bounds), linear_solver)

    @property
    def x0(self) -> Vector:
        """The start, within the bounds."""
        return self.function.x0

    @property
    def parameters(self) -> Vector | None:
        """The parameters, read-only, or None."""
        return self.function.parameters

    def with_data(
        self,
        *,
        parameters: "MatrixLike | None" = None,
        x0: "MatrixLike | None" = None,
        lower: "MatrixLike | None" = None,
        upper: "MatrixLike | None" = None,
        w: "MatrixLike | None" = None,
    ) -> Self:
        """This problem with other data. None keeps a part, and an infinity removes a bound.

        The two share the Jacobian's pattern, its ordering, its colouring and its units.
        """
        size = self.w.size
        other = copy.copy(self)
        changes: dict[str, Any] = {}
        if parameters is not None:
            if self.parameters is None:
                raise InputError("this problem has no parameters: give them when it is built")
            changes["parameters"] = _as_parameters(parameters, self.parameters.shape)
        if x0 is not None:
            other._start = as_vector("x0", x0, size)
        rebounded = lower is not None or upper is not None
        if rebounded:
            lower = self.lower if lower is None else lower
            other.lower, other.upper = as_bounds(
                lower, self.upper if upper is None else upper, size
            )
            other.floor, other.ceiling = self._limits(other.lower, other.upper)
            other.sides = sides_between(other.lower, other.upper)
            changes = changes | {"lower": other.lower, "upper": other.upper}
            changes = changes | {"floor": other.floor, "ceiling": other.ceiling}
        if rebounded or x0 is not None:
            changes["x0"] = read_only(other.clip(other._start))
        if rebounded or w is not None:
            other.w = _as_weights(self.w if w is None else w, other.lower, other.upper)
        other.function = attrs.evolve(self.function, **changes)
        return other

    def _limits(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        if self.domain is None:
            return lower, upper
        floor = np.maximum(lower, self.domain[0])
        ceiling = np.minimum(upper, self.domain[1])
        if (empty := floor > ceiling).any():
            raise InputError(f"the domain of x[{empty.argmax()}] lies outside its bounds")
        return read_only(floor), read_only(ceiling)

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

    @np.errstate(all="ignore")
    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        z = self.unknowns(point)
        w = self.w
        if self.rescaled:
            w = w * self.columns / self.rows
            z = z * self.columns
        try:
            error, z = checked(self.function, w, z, tol, self.linear_solver)
        except Halt:  # There is no time for the differences that the check needs.
            error = np.inf
        z = z / self.columns
        return error, Point(z, self.value(z))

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

    def start_at(self, x: MatrixLike) -> Point:
        return Point(as_vector("start", x, self.w.size), NO_ENTRIES)

    def unknown_names(self) -> Sequence[str] | None:
        return self.names

    def diagnosis(self, answer: Point, status: Status) -> str | None:
        z = answer.x
        function = self.function
        if status is Status.SOLVED:
            return " ".join(filter(None, [free_unknowns(self, z), precision_of(function)]))
        if status is Status.INFEASIBLE:
            return None
        lines = [worst_rows(self, z), *derivatives_at(function, z)]
        if status not in (Status.TIME_LIMIT, Status.STOPPED):
            lines.append(complaint_about(function, z))
        return " ".join(filter(None, lines))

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


def _as_pattern(sparsity: Any, size: int) -> "Sparse | None":
    if sparsity is None:
        return None
    if sp.issparse(sparsity):  # A Jacobian's stored zeros are part of its pattern.
        stored: Any = sparsity
        sparsity = stored.tocsr().astype(np.float64, copy=True)
        sparsity.data[:] = 1.0
    if (pattern := as_matrix("sparsity", sparsity)).shape != (size, size):
        raise InputError(f"sparsity must have the shape {(size, size)}, but it has {pattern.shape}")
    return sp.csr_array(pattern)


def _as_domain(domain: Any, size: int) -> tuple[Vector, Vector] | None:
    if domain is None:
        return None
    if not (isinstance(domain, tuple | list) and len(domain) == 2):
        raise InputTypeError("domain must be a pair: its lower bounds and its upper bounds")
    return as_bounds(domain[0], domain[1], size)


def _as_weights(w: "MatrixLike | None", lower: Vector, upper: Vector) -> Vector:
    weights = as_weights("w", w, lower.size)
    two_sided = np.isfinite(lower) == np.isfinite(upper)
    reject("w", weights, (weights > 0) & two_sided, "a weight needs exactly one finite bound")
    return weights


def _as_parameters(parameters: MatrixLike, shape: tuple[int, ...] | None = None) -> Vector:
    values = as_array("parameters", parameters)
    if shape is not None and values.shape != shape:
        raise InputError(f"parameters must have the shape {shape}, but they have {values.shape}")
    reject("parameters", values, ~np.isfinite(values), "parameters must be finite")
    return read_only(values)
