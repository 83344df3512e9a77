"""The few library functions that numba cannot read, and what compiled code calls in their place.

A guard here only raises. The interpreted step then runs into the same trouble and names it.
"""

import math
from typing import Any

import attrs
import numpy as np
from numba.extending import is_jitted

from wlcp_framework.compiled.packed import at, blank, put
from wlcp_framework.engine import guards
from wlcp_framework.interfaces import newton
from wlcp_framework.linalg import recurrence
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.check import natural_residual, product_error
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values import arrays
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.state import State


def _checked_number(strategy: object, value: float) -> float:
    if not 0 <= value < math.inf:
        raise ArithmeticError
    return float(value)


def _checked_direction(
    solver: object, kernel: object, state: State, t: float, direction: Direction
) -> Direction:
    if not (direction.fits(state.point) and direction.is_finite):
        raise ArithmeticError
    return direction


def _check_state(problem: object, step: object, state: State) -> None:
    if not (state.point.is_interior and math.isfinite(state.residual.sum())):
        raise ArithmeticError


def _check_centering(state: State, centering: Vector) -> None:
    if centering.shape != state.point.x.shape:
        raise ArithmeticError


def leave_to_python(*values: object) -> None:
    """Stands for `print`, whose compiled form would wait for ever for the GIL."""
    raise ArithmeticError


def _largest(values: Vector) -> float:
    most = 0.0
    for i in range(values.size):
        most = np.maximum(most, abs(at(values, i)))
    return most


def _worst(*errors: float) -> float:
    most = -math.inf
    for error in errors:
        most = max(most, error if error == error else math.inf)
    return most


def _preceding_terms(factors: Vector, addends: Vector) -> Any:
    terms, term = blank(factors), 0.0
    for i in range(factors.size):
        terms = put(terms, i, term)
        term = at(factors, i) * term + at(addends, i)
    return terms


@attrs.frozen(eq=False)
class _NewtonSystem(newton.NewtonSystem):
    """A struct cannot remember the predictor, so each look at it is a solve."""

    state: State
    factorization: Any

    @property
    def predictor(self) -> Direction:
        return self._aim_at_weights()


@attrs.frozen(eq=False)
class _RefinedSolver(RefinedSolver):
    """The same refinement, on the safest factorisation and with no unknown fixed."""

    _operator: Any
    _diagonal: Vector
    _shift: Vector | float
    _factors: Any

    def solve(self, b: Vector) -> Vector:
        return self._refined(b, arrays.largest(b))[0]

    def _solve(self, b: Vector) -> Any:
        return self._factors.solve(b)

    def _masked(self, v: Vector) -> Vector:
        return v


def _refined_solver(operator: Any, diagonal: Vector, shift: Vector | float = 0.0) -> RefinedSolver:
    return _RefinedSolver(operator, diagonal, shift, operator.factorize(diagonal + shift))


def _error_in_own_units(self: MatrixProblem, point: Point) -> float:
    """A lower bound on the error. Where it is within the tolerance, Python runs the whole check."""
    form, z = self._form, self._unknowns(point)
    slack, terms = form.slack(z), form.terms(z)
    natural = arrays.relative(arrays.largest(natural_residual(form, z, slack)), form.scale)
    return arrays.worst(natural, product_error(z, slack, form.w, terms))


_SUBSTITUTES: dict[object, object] = {
    guards.checked_number: _checked_number,
    guards.checked_direction: _checked_direction,
    guards.check_state: _check_state,
    newton.check_centering: _check_centering,
    newton.NewtonSystem: _NewtonSystem,
    arrays.largest: _largest,
    arrays.worst: _worst,
    recurrence.preceding_terms: _preceding_terms,
    RefinedSolver: _refined_solver,
    MatrixProblem.error: _error_in_own_units,
}
_BY_IDENTITY = {id(original): other for original, other in _SUBSTITUTES.items()}


def substituted(value: Any) -> Any:
    """The substitute for a value, the Python behind a numba function, or else the value."""
    return value.py_func if is_jitted(value) else _BY_IDENTITY.get(id(value), value)
