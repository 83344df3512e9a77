"""What a nonlinear F supplies to the check. It has no data, so it always needs a correction."""

import copy
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import Scaling, power_of_two
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.problems.check import Correction, Residual
from wlcp_framework.problems.correction import newton_corrections, pressed, relative_step
from wlcp_framework.problems.data_sizes import block_sizes
from wlcp_framework.values.arrays import Mask, Vector, largest, read_only, worst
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
# A residual below this share of F's size at the start needs no look at F after the correction.
_SETTLED = 1e-11
# There, F may leave its tangent by this share of the residual, and by this share of its terms.
_MOST_BEND = 0.1
_LEAST_ROUNDING = 2e-15
# Factors from another point serve if they leave at most this share of the residual.
_MOST_REMAINING = 1e-5
# The first correction has this on its diagonal, in balanced units, so that it needs no pivoting.
SHIFT = 1e-9


class Factors(NamedTuple):
    """A solver for J + diag(w/distance²) in the unknowns that are not held, at z or near it."""

    z: Vector
    held: Mask
    units: Scaling | None
    """Those of the check, once it has used these factors."""
    solve: Solve


def keep_factors(function: Function, factors: Factors) -> None:
    """A run keeps its latest: a Newton step's serve the check, and the check's the report."""
    ledger().memory[function, "factors"] = factors


def kept_factors(function: Function) -> Factors | None:
    """What `keep_factors` was last given in this run."""
    factors: Factors | None = ledger().memory.get((function, "factors"))
    return factors


def terms_of(operator: Operator, z: Vector, f: Vector) -> Vector:
    """|J||z| + |F − Jz|: the terms of F's linearisation, or TINY where there are none."""
    terms = operator.bound_terms(z) + np.abs(f - operator.multiply(z))
    terms[terms == 0] = TINY  # No subnormal number: JAX's threads read those as zero.
    return terms


class FunctionResidual(Residual):
    """r = F − w/(z − bound), but for the rows that hold their unknowns on a bound."""

    def __init__(self, function: Function, w: Vector, z: Vector, operator: Operator) -> None:
        self._function = function
        self._least_sizes = False
        self._w = w
        self._z = z
        self._operator = operator
        self._f = f = function.value(z)
        self._weighted = weighted = w > 0
        self._has_weights = bool(np.count_nonzero(weighted))
        self._held = z == np.where(f > 0, function.lower, function.upper)
        self.terms = self.all_terms = terms_of(operator, z, f)
        self._offset = self._target = self._curvature = w
        if self._has_weights:
            self._held &= ~weighted
            self._offset = z - np.where(np.isfinite(function.lower), function.lower, function.upper)
            self._target = np.where(weighted, w / self._offset, 0.0)
            self._curvature = np.where(weighted, self._target / self._offset, 0.0)
            self.all_terms = self.all_terms + self._curvature * np.abs(z)
            # So a product holds to tol·w, but for rounding.
            own = np.minimum(self.all_terms, np.abs(self._target) + _TERMS_AS_DATA * self.all_terms)
            self.terms = np.where(weighted, own, self.all_terms)
        self._residual = f - self._target
        self.missed = np.abs(self._residual)
        self.missed[self._held] = 0.0
        self.own_error = largest(self.missed / self.all_terms)

    @property
    def start_sizes(self) -> Vector:
        """|F| + |J||z| at the start, or |F| alone."""
        function = self._function
        return np.abs(function.value(function.origin())) if self._least_sizes else function.sizes()

    def with_least_sizes(self) -> Self:
        """A stricter copy, which needs no Jacobian at the start."""
        stricter = copy.copy(self)
        stricter._least_sizes = True
        return stricter

    def corrections(self) -> Iterator[Correction]:
        if not (self._has_weights or np.count_nonzero(self.missed)):
            yield Correction(0.0, 0.0)
            return
        if not self._responds():
            yield Correction(1.0, 0.0)
            return
        z = self._z
        operator = self._operator
        units = self._units()
        room = np.array([self._function.lower - z, self._function.upper - z])
        distance = self._distance(room)
        if (step := self._simplified_step(units, room)) is not None:
            yield Correction(self._step_bound(step, distance, units), self._leftover(step, room))
        if (step := self._plain_step(units, room)) is not None:
            leftover = self._leftover(step, room)
            yield Correction(self._step_bound(step, distance, units), leftover)
        # If z itself leaves little, then the rounding errors of a step do not count against it.
        before = np.inf if self._has_weights else self._against_start(self.missed)
        units = Scaling(power_of_two(units.rows), power_of_two(units.columns))
        if step is not None:
            size = relative_step(step, z, distance, self._weighted, operator, units)
            yield Correction(size, min(before, leftover))
        balanced = operator.scaled(units) if operator.solver else operator.in_units(units)
        balanced.by_pattern = operator.by_pattern
        for step in newton_corrections(balanced, units, self._curvature, self._residual, room):
            size = relative_step(step, z, distance, self._weighted, operator, units)
            yield Correction(size, min(before, self._leftover(step, room)))

    def _simplified_step(self, units: Scaling, room: Vector) -> Vector | None:
        """The correction from the last Newton step's factors, if they solve the equations here."""
        factors = kept_factors(self._function)
        if factors is None or factors.units or np.count_nonzero(factors.held != self._held):
            return None
        free = ~self._held
        step = free * factors.solve(free * -self._residual)
        remaining = free * (self._residual + self._operator.multiply(step) + self._curvature * step)
        if not largest(remaining * units.rows) <= _MOST_REMAINING * largest(
            self.missed * units.rows
        ):
            return None
        keep_factors(self._function, Factors(self._z, self._held, units, factors.solve))
        return np.asarray(np.minimum(np.maximum(step, room[0]), room[1]))

    def _plain_step(self, units: Scaling, room: Vector) -> Vector | None:
        """The correction from one shifted factorisation, which is nearly always enough."""
        operator = self._operator
        held = self._held
        diagonal = self._curvature + SHIFT / (units.rows * units.columns)
        diagonal[held] = np.inf
        try:
            solve = operator.factorize(diagonal)
        except np.linalg.LinAlgError:
            return None
        keep_factors(self._function, Factors(self._z, held, units, solve))
        free = ~held
        step = free * solve(free * -self._residual)
        if self.own_error > ROUNDING:
            remaining = self._residual + operator.multiply(step) + self._curvature * step
            step -= free * solve(free * remaining)
        return np.asarray(np.minimum(np.maximum(step, room[0]), room[1]))

    def _step_bound(self, step: Vector, distance: Vector, units: Scaling) -> float:
        """At least `relative_step`: a row's mean distance stands in for the largest of its part."""
        terms = self._operator.bound_terms
        nearby = units.columns * terms(distance) / (terms(units.columns) + TINY)
        nearby[self._weighted] = 0.0
        return largest(step / (np.maximum(distance, nearby) + TINY))

    def _leftover(self, step: Vector, room: Vector) -> float:
        return worst(self._linear_leftover(step, room), self._curved_leftover(step))

    def _curved_leftover(self, step: Vector) -> float:
        """How far F(z + step) is from its tangent, against the size of F at the start.

        Far from the origin a step is short beside z, and may still be long for F.
        """
        rounding = _LEAST_ROUNDING * self.all_terms
        doubted = self.missed > _SETTLED * self._data + rounding
        if not np.count_nonzero(doubted):
            return 0.0
        moved = self._function.clip(self._z + step)
        tangent = self._f + self._operator.multiply(moved - self._z)
        bend = np.abs(self._function.value(moved) - tangent)
        straight = bend <= _MOST_BEND * self.missed + rounding
        return largest((bend / (self._data + TINY))[doubted & ~straight])

    def _linear_leftover(self, step: Vector, room: Vector) -> float:
        after = self._f + self._operator.multiply(step)
        if not self._has_weights:
            return self._against_start(np.abs(after) * ~pressed(step, after, room))
        target = np.where(self._weighted, self._w / (self._offset + step), 0.0)
        after -= target
        left = np.abs(after) * ~pressed(step, after, room)
        resolved = np.abs(self._target) > _LEAST_TARGET * self.all_terms
        products = largest(left[resolved] / target[resolved])
        return worst(self._against_start(left), min(products, 1.0) ** STEP_POWER)

    @cached_property
    def _row_sizes(self) -> Vector:
        """The terms; and for a row that has none at z, those that its entries could give."""
        terms = self.all_terms
        if not np.count_nonzero(terms <= TINY):
            return terms
        return np.where(terms > TINY, terms, self._operator.row_scales * (largest(self._z) or 1.0))

    def _units(self) -> Scaling:
        """Each row in its terms, and each unknown in the size at which it matters to some row."""
        operator = self._operator
        rows = 1 / self._row_sizes
        reach = operator.column_terms(rows) + self._curvature * rows
        return Scaling(rows, 1 / (reach + (reach == 0)))

    def _distance(self, room: Vector) -> Vector:
        """From zero and the bounds; and from the start too, while the residual can still fall.

        The start shows the scale of unknowns that are far from zero, such as times or positions.
        """
        sizes = np.abs(self._z)
        distance: Vector = np.minimum(sizes, np.minimum(-room[0], room[1]))
        if self.own_error > ROUNDING:
            travelled = np.abs(self._z - self._function.x0) + _LEAST_TRAVEL * sizes
            distance = np.minimum(distance, travelled)
        if self._has_weights:
            return np.where(self._weighted, np.abs(self._offset), distance)
        return distance

    @cached_property
    def _data(self) -> Vector:
        function = self._function
        return np.abs(function.value(function.origin())) + _TERMS_AS_DATA * self.start_sizes

    def _against_start(self, left: Vector) -> float:
        """What no step removes, against the size of F at the start and rounding at z."""
        operator = self._operator
        data = self._data
        sizes = np.maximum(data, np.abs(self._target))
        ceiling = _TERMS_AS_DATA * self._row_sizes
        if np.count_nonzero(~(left <= ROUNDING * sizes)):
            sizes = np.maximum(sizes, block_sizes(data, operator.row_scales, operator.block_labels))
        return largest(left / (np.minimum(sizes, ceiling) + TINY))

    def _responds(self) -> bool:
        """Whether each row changes by more than its residual on both sides of z, as J says it does.

        It does not beside a pole or a jump, or where F only tends to zero, as exp(−z) does.
        """
        z = self._z
        share = min(max(_LEAST_PROBE, _PROBE_PER_ERROR * self.own_error), _MOST_PROBE)
        doubted = self.missed > 0
        for draw in range(1, 1 + _PROBE_DIRECTIONS):
            shift = share * z * scrambled(z.size, draw)
            flat = np.zeros(z.size, np.bool_)
            for probe in map(self._function.clip, (z + shift, z - shift)):
                change = np.abs(self._function.value(probe) - self._f)
                if np.count_nonzero(still := doubted & (change <= _LEAST_CHANGE * self.missed)):
                    expected = self._operator.bound_terms(probe - z)
                    flat |= still & (expected > _EXPECTED_CHANGE * self.missed)
            if not np.count_nonzero(doubted := flat):
                return True
        return False


@lru_cache(maxsize=8)
def scrambled(size: int, draw: int = 1) -> Vector:
    """Numbers from −1 to 1 that follow no pattern of a model's, and are the same in every run."""
    return read_only(np.sin(draw * np.arange(1.0, size + 1) ** 2))
