# mypy: allow-untyped-decorators
"""The few library functions that numba cannot read, and what compiled code calls in their place.

A guard here only raises. The interpreted step then runs into the same trouble and names it.
"""

import math
from typing import Any

import attrs
import numpy as np
from numba import njit, types
from numba.cpython.unsafe.tuple import tuple_setitem

from wlcp_framework.compiled.short import Short, chosen_by_types, repeated, short
from wlcp_framework.engine import guards
from wlcp_framework.interfaces.newton import NewtonSystem, check_centering
from wlcp_framework.linalg.recurrence import preceding_terms
from wlcp_framework.values.arrays import Vector, largest, worst
from wlcp_framework.values.point import Direction, frozen_vector
from wlcp_framework.values.state import State

_READ_ONLY = types.Array(types.float64, 1, "C", readonly=True)
_read_only = njit(_READ_ONLY(_READ_ONLY))(lambda v: v)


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


def _check_centering(state: State, centering: Vector) -> None:
    if centering.shape != state.point.x.shape:
        raise ArithmeticError


def _largest(values: Vector) -> float:
    most = 0.0
    for i in range(values.size):
        most = np.maximum(most, abs(values[i]))
    return most


def _worst(*errors: float) -> float:
    most = -math.inf
    for error in errors:
        most = max(most, error if error == error else math.inf)
    return most


@chosen_by_types
def _frozen_vector(v: Any) -> Any:
    """Every vector in a point has one type, as a variable of a compiled loop must."""
    if isinstance(v, types.Array):
        if v.layout == "C":
            return lambda v: _read_only(v)
        return lambda v: _read_only(np.ascontiguousarray(v))
    return (lambda v: v) if isinstance(v, Short) else (lambda v: short((v,)))


@chosen_by_types
def _preceding_terms(factors: Any, addends: Any) -> Any:
    def in_a_tuple(factors: Any, addends: Any) -> Any:
        terms = repeated(0.0, factors.entries)
        for i in range(len(terms) - 1):
            terms = tuple_setitem(terms, i + 1, factors.entries[i] * terms[i] + addends.entries[i])
        return short((terms,))

    def in_a_loop(factors: Vector, addends: Vector) -> Vector:
        terms = np.zeros(factors.size)
        for i in range(factors.size - 1):
            terms[i + 1] = factors[i] * terms[i] + addends[i]
        return terms

    return in_a_tuple if isinstance(factors, Short) else in_a_loop


@attrs.frozen(eq=False)
class _NewtonSystem(NewtonSystem):
    """A twin cannot remember the predictor, so each look at it is a solve."""

    state: State
    factorization: Any

    def corrected(
        self, first: Direction, length: float, centering: Vector, correction: float = 1.0
    ) -> Direction:
        return self._corrected_by_entries(first, length, centering, correction)

    @property
    def predictor(self) -> Direction:
        return self.solve(self.state.path.w - self.state.point.products, 1.0)


SUBSTITUTES: dict[object, object] = {
    guards.checked_number: _checked_number,
    guards.checked_direction: _checked_direction,
    check_centering: _check_centering,
    NewtonSystem: _NewtonSystem,
    frozen_vector: _frozen_vector,
    preceding_terms: _preceding_terms,
    largest: _largest,
    worst: _worst,
}
