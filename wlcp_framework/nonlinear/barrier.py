"""An interior-point method for the optimality conditions of problems that are not convex."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.nonlinear.active_set import ActiveSetNewton
from wlcp_framework.nonlinear.method import NonlinearMethod, iterate_at, start_of, system_of
from wlcp_framework.nonlinear.system import HALVINGS, System
from wlcp_framework.nonlinear.units import Units, relative_units
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.point import Point

_ITERATIONS = 40
# A step goes at most this share of the way to a bound.
_TO_BOUND = 0.99
# Below this gap and this residual, in relative units, the active bounds are taken to be known.
_FINAL_GAP = 1e-8
_FINAL_RESIDUAL = 1e-5
# The shift is a multiple of |diag J|, from the first to the second. It rises and falls by a factor.
_LEAST_SHIFT = 0.1
_MOST_SHIFT = 1e3
_SHIFT_FACTOR = 4.0
# Dependent equations get this on the diagonal, in relative units.
_REGULARIZATION = 1e-12


@attrs.frozen
class Barrier(NonlinearMethod):
    """Mehrotra's method with no line search, whose diagonal is raised until Δz′(J + D)Δz > 0.

    In a game or a program that keeps the steps away from saddle points, at which the residual has
    its local minima. Newton's method on the active set takes the last steps.
    """

    stage = "barrier"

    margin: float = attrs.field(default=0.1, validator=Interval(0))
    """It starts this far inside the bounds, as a share of each unknown's size."""

    def applies(self, search: Search) -> bool:
        return super().applies(search) and system_of(search).sides.index.size > 0

    def iteration_limit(self) -> int:
        return _ITERATIONS

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        path = _Path(system, relative_units(system, z, least=1.0))
        point = path.start(z, self.margin)
        for _ in range(_ITERATIONS):
            if point is None or search.finished:
                return
            if (near_end := path.is_near_end(point)) and not system.w.any():
                yield from search.starting_at(path.rounded(point)).run(ActiveSetNewton(patience=2))
            if not search.finished and (point := path.step(point)) is not None:
                yield from iterate_at(search, point.y, near_end)


class _Path:
    """Iterates have z as y, and for each finite bound a distance x and a multiplier s."""

    def __init__(self, system: System, units: Units) -> None:
        self._system = system
        self._sides = sides = system.sides
        self._units = units
        self._products = float(np.median((units.unknowns * units.rows)[sides.index]))
        self._w = system.weights
        self._shift = 0.0

    def start(self, z: Vector, margin: float) -> Point | None:
        """None if F is undefined there."""
        system = self._system
        sides = self._sides
        room = np.minimum(margin * self._units.unknowns, (system.ceiling - system.floor) / 4)
        z = np.clip(z, system.floor + room, system.ceiling - room)
        x = sides.distances(z)
        f = system.value(z)
        least = (self._w + margin**2 * self._products) / x
        point = Point(x, np.maximum(sides.sign * f[sides.index], least), z)
        return point if largest(f) + largest(least) < np.inf else None

    def is_near_end(self, point: Point) -> bool:
        """Whether the gap and the residual are both small."""
        return self._gap(point.x, point.s) < _FINAL_GAP and self._residual(point) < _FINAL_RESIDUAL

    def rounded(self, point: Point) -> Point:
        """With each unknown on its bound if the multiplier is the larger of the two."""
        sides = self._sides
        units = self._units
        active = point.x / units.unknowns[sides.index] < point.s / units.rows[sides.index]
        z = point.y.copy()
        z[sides.index[active]] = sides.bound[active]
        return self._system.point_at(self._system.clip(z))

    def step(self, point: Point) -> Point | None:
        """The next iterate, or None if no shift gives a step of positive curvature."""
        system = self._system
        sides = self._sides
        x = point.x
        s = point.s
        f = system.value(point.y)
        gap = self._gap(x, s)
        if (solve := self._solver(point, self._side(f, x, self._w + gap * self._products))) is None:
            return None

        def direction(target: Vector) -> tuple[Vector, Vector, Vector]:
            dz = solve(self._side(f, x, target))
            dx = sides.sign * dz[sides.index]
            return dz, dx, (target - s * dx) / x - s

        _, dx, ds = direction(self._w)
        dx *= _longest(x, dx, 1.0)
        ds *= _longest(s, ds, 1.0)
        centring = min(1.0, self._gap(x + dx, s + ds) / (gap or 1.0)) ** 3
        dz, dx, ds = direction(self._w + centring * gap * self._products - dx * ds)
        length = _longest(x, dx, _TO_BOUND)
        for _ in range(HALVINGS):
            z = system.clip(point.y + length * dz)
            if largest(system.value(z)) < np.inf:
                return Point(x + length * dx, s + _longest(s, ds, _TO_BOUND) * ds, z)
            length /= 2
        return None

    def _solver(self, point: Point, side: Vector) -> Solve | None:
        system = self._system
        operator = system.operator(point.y)
        diagonal = self._sides.gathered(point.s / point.x)
        diagonal += _REGULARIZATION * self._units.rows / self._units.unknowns
        diagonal[system.lower == system.upper] = np.inf
        shift = self._shift / _SHIFT_FACTOR if self._shift > _LEAST_SHIFT else 0.0
        while shift <= _MOST_SHIFT:
            raised = shift * np.abs(operator.diagonal_sizes) if shift else 0.0
            solve = operator.factorize(diagonal + raised)
            if solve(side) @ side > 0:
                self._shift = shift
                return solve
            shift = max(_LEAST_SHIFT, _SHIFT_FACTOR * shift)
        return None

    def _side(self, f: Vector, x: Vector, target: Vector) -> Vector:
        """The right side of the equations in Δz alone, for products that aim at the target."""
        side = self._sides.gathered(self._sides.sign * target / x) - f
        return np.where(self._system.lower == self._system.upper, 0.0, side)

    def _gap(self, x: Vector, s: Vector) -> float:
        return float((np.abs(x * s - self._w) / self._products).mean())

    def _residual(self, point: Point) -> float:
        rows = self._side(self._system.value(point.y), point.x, point.x * point.s)
        return largest(rows / self._units.rows)


def _longest(v: Vector, dv: Vector, share: float) -> float:
    """The step, of at most 1, that goes this share of the way to the first zero of v."""
    return share / max((-dv / v).max(), share)
