"""What a nonlinear F supplies to the check. It has no data, so it always needs a correction."""

import math
from collections.abc import Iterator

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import Scaling, power_of_two
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.problems.check import Correction, Residual
from wlcp_framework.problems.correction import newton_corrections, pressed, relative_step
from wlcp_framework.problems.data_sizes import block_sizes
from wlcp_framework.values.arrays import Matrix, Vector, largest, times, worst
from wlcp_framework.values.ledger import ledger
from wlcp_framework.values.result import DEFAULT_TOL
from wlcp_framework.values.tolerances import STEP_POWER, TINY

# Rounding in a user's F is taken to be at most this share of a row's terms.
ROUNDING = 1e-13
# Terms count as data at this share, so that at the default tolerance they excuse their rounding.
_TERMS_AS_DATA = ROUNDING / DEFAULT_TOL
# An unknown counts as at least this share of its size away from its start.
_LEAST_TRAVEL = 1e-6
# F is probed at a relative distance of this many times the error, within the next two limits.
_PROBE_PER_ERROR = 1e3
_LEAST_PROBE = 1e-6
_MOST_PROBE = 0.1
# A row's terms may cancel along one direction, so a row that seems flat gets this many.
_PROBE_DIRECTIONS = 3
# A row that J says may change by this many times its residual is expected to change.
_EXPECTED_CHANGE = 100.0
# It must then change by this many times its residual.
_LEAST_CHANGE = 2.0
# A weight is met to more than rounding only where F's target is above this share of its terms.
_LEAST_TARGET = 1e-24


def terms_of(J: Matrix, z: Vector, f: Vector) -> Vector:
    """|J||z| + |F − Jz|: the terms of F's linearisation."""
    return times(abs(J), np.abs(z)) + np.abs(f - times(J, z)) + math.ulp(0.0)


class FunctionResidual(Residual):
    """r = F − w/(z − bound), but for the rows that hold their unknowns on a bound."""

    def __init__(
        self, function: Function, w: Vector, z: Vector, J: Matrix, solver: LinearSolver | None
    ) -> None:
        self._function = function
        self._w = w
        self._z = z
        self._J = J
        self._solver = solver
        self._f = f = function.value(z)
        self._offset = z - np.where(np.isfinite(function.lower), function.lower, function.upper)
        self._target = np.where(w > 0, w / self._offset, 0.0)
        self._curvature = np.where(w > 0, self._target / self._offset, 0.0)
        held = (w == 0) & (z == np.where(f > 0, function.lower, function.upper))
        self.missed = np.where(held, 0.0, np.abs(f - self._target))
        self.all_terms = terms_of(J, z, f) + self._curvature * np.abs(z)
        # So a product holds to tol·w, but for rounding.
        weighted = np.minimum(
            self.all_terms, np.abs(self._target) + _TERMS_AS_DATA * self.all_terms
        )
        self.terms = np.where(w > 0, weighted, self.all_terms)

    def corrections(self) -> Iterator[Correction]:
        if not self.missed.any() and not self._w.any():
            yield Correction(0.0, 0.0)
            return
        function = self._function
        z = self._z
        weighted = self._w > 0
        operator = Operator(self._J, self._solver)
        if not self._responds(operator):
            yield Correction(1.0, 0.0)
            return
        operator.inherit(ledger().memory.get((function, "operator"), operator))
        units = self._units(operator)
        balanced = operator.scaled(units) if self._solver else operator.in_units(units)
        balanced.by_pattern = operator.by_pattern
        room = np.array([function.lower - z, function.upper - z])
        residual = self._f - self._target
        distance = self._distance(room)
        resolved = np.abs(self._target) > _LEAST_TARGET * self.all_terms
        for step in newton_corrections(balanced, units, self._curvature, residual, room):
            target = np.where(weighted, self._w / (self._offset + step), 0.0)
            after = self._f + operator.multiply(step) - target
            left = np.abs(after) * ~pressed(step, after, room)
            products = largest(left[resolved] / target[resolved])
            leftover = worst(self._against_start(left, operator), min(products, 1.0) ** STEP_POWER)
            size = relative_step(step, z, distance, weighted, operator, units)
            yield Correction(size, leftover)

    def _units(self, operator: Operator) -> Scaling:
        """Each row in its terms, and each unknown in the size at which it matters to some row."""
        real = self.all_terms > TINY
        typical = operator.row_scales * (largest(self._z) or 1.0)
        rows = 1 / np.where(real, self.all_terms, typical)
        reach = times(operator.magnitudes.T, rows) + self._curvature * rows
        return Scaling(power_of_two(rows), power_of_two(1 / np.where(reach > 0, reach, 1.0)))

    def _distance(self, room: Vector) -> Vector:
        """From zero and the bounds; and from the start too, while the residual can still fall.

        The start shows the scale of unknowns that are far from zero, such as times or positions.
        """
        z = self._z
        distance = np.minimum(np.abs(z), np.abs(room).min(axis=0))
        if largest(self.missed / self.all_terms) > ROUNDING:
            travelled = np.abs(z - self._function.x0) + _LEAST_TRAVEL * np.abs(z)
            distance = np.minimum(distance, travelled)
        return np.where(self._w > 0, np.abs(self._offset), distance)

    def _against_start(self, left: Vector, operator: Operator) -> float:
        """What no step removes, against the size of F at the start and rounding at z."""
        function = self._function
        data = np.abs(function.value(function.origin())) + _TERMS_AS_DATA * function.sizes()
        sizes = np.maximum(data, np.abs(self._target))
        ceiling = _TERMS_AS_DATA * self.all_terms
        if not (left <= ROUNDING * sizes).all():
            sizes = np.maximum(sizes, block_sizes(data, operator.row_scales, operator.block_labels))
        return largest(left / (np.minimum(sizes, ceiling) + TINY))

    def _responds(self, operator: Operator) -> bool:
        """Whether each row changes by more than its residual on both sides of z, as J says it does.

        It does not beside a pole or a jump, or where F only tends to zero, as exp(−z) does.
        """
        z = self._z
        own = largest(self.missed / self.all_terms)
        share = min(max(_LEAST_PROBE, _PROBE_PER_ERROR * own), _MOST_PROBE)
        doubted = self.missed > 0
        for draw in range(1, 1 + _PROBE_DIRECTIONS):
            if not doubted.any():
                break
            shift = share * z * np.sin(draw * np.arange(1.0, z.size + 1) ** 2)
            flat = np.zeros(z.size, np.bool_)
            for probe in map(self._function.clip, (z + shift, z - shift)):
                expected = operator.bound_terms(probe - z) > _EXPECTED_CHANGE * self.missed
                change = np.abs(self._function.value(probe) - self._f)
                flat |= expected & (change <= _LEAST_CHANGE * self.missed)
            doubted &= flat
        return not doubted.any()
