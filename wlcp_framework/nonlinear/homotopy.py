"""A path from the start to a solution, along which no merit need fall."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.special import expit

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.system import System
from wlcp_framework.nonlinear.units import by_sizes
from wlcp_framework.nonlinear.wrappers import Balanced
from wlcp_framework.values.arrays import Vector, largest, times
from wlcp_framework.values.parameters import Interval

# ln λ at the start, until one outweighs F; at the end; and its rise on a path that has come back.
_FIRSTS = (3.0, 10.0, 30.0)
_LAST = -50.0
_RETURNED = 3.0
# An unknown that has grown by e to this power has run off.
_FAR = 30.0
# A point is on the path once a correction is this short. Each must be shorter than the last.
_ON_PATH = 1e-3
_CONTRACTION = 0.7
_CORRECTIONS = 6
# A step aims at a first correction of this length, and may turn by an angle of this cosine.
_AIM = 0.1
_STRAIGHT = 0.7
# Where ln λ is this low, steps this short are held back by the rounding of a singular Jacobian.
_FAINT = -16.0
_CRAWLING = 0.1
_SHORTEST = 1e-6
_LONGEST = 4.0
_STEPS = 400


@attrs.frozen
class Homotopy(NonlinearMethod):
    """Follows F(z(v)) + λ·sinh(v) = 0 by arc length, from a large λ to 0, also where λ turns back.

    z(0) is the start, and v is like the logarithm of the distance from a bound. From almost every
    start the path is smooth, so it reaches a solution unless it runs off to infinity. That it
    cannot do in a bounded box, nor under Walras's law.
    """

    stage = "homotopy"

    inset: float = attrs.field(default=10.0, validator=Interval(0))
    """The path begins at least this far from a bound, in units of each unknown's size."""

    def iteration_limit(self) -> int:
        return _STEPS

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        inner = by_sizes(system, z).problem
        units = inner.columns / system.columns
        path = _Path(inner, z / units, self.inset)
        ahead = np.append(np.zeros(z.size), -1.0)
        length = 1.0
        for first in _FIRSTS:
            if (found := path.corrected(-first * ahead, ahead)) is not None:
                break
        while found is not None:
            point, tangent, _ = found
            search.report(pull=float(np.exp(point[-1])))
            yield (reached := system.point_at(units * path.unknowns(point[:-1])[0]))
            if point[-1] > first + _RETURNED or largest(path.growth(point[:-1])) > _FAR:
                return
            if point[-1] < _LAST or (length < _CRAWLING and point[-1] < _FAINT):
                yield from search.starting_at(reached).run(Balanced(patience=5))
                return
            while length > _SHORTEST:
                search.check_limits()
                found = path.corrected(point + length / largest(tangent) * tangent, tangent)
                if found is not None and found[1] @ tangent > _STRAIGHT:
                    length = min(_LONGEST, length * np.sqrt(_AIM / max(found[2], _AIM / 4)))
                    break
                found = None
                length = length / 2


class _Path:
    """The curve of points (v, ln λ)."""

    def __init__(self, system: System, z: Vector, inset: float) -> None:
        self.system = system
        lower = system.floor
        upper = system.ceiling
        margin = np.minimum(inset, (upper - lower) / 4)
        self.start = np.clip(z, lower + margin, upper - margin)
        self.below = self.start - lower
        self.above = upper - self.start
        slope = self.unknowns(np.zeros(z.size))[1]
        terms = np.abs(system.value(self.start)) + times(abs(system.matrix(self.start)), slope)
        # Unequal weights break any symmetry, at which the path would fork.
        uneven = np.random.default_rng(0).uniform(0.5, 1.0, z.size)
        self.weights = uneven * np.where(terms > 0, terms + system.w / slope, 1.0)

    def growth(self, v: Vector) -> Vector:
        """v, where it leads towards no bound."""
        return np.where(np.isinf(np.where(v > 0, self.above, self.below)), v, 0.0)

    def unknowns(self, v: Vector) -> tuple[Vector, Vector]:
        """z(v) and its slope."""
        system = self.system
        below = self.below
        above = self.above
        width = below + above
        odds = v + np.log(below / above)
        low = np.where(np.isinf(above), below * np.exp(v), width * expit(odds))
        high = np.where(np.isinf(below), above * np.exp(-v), width * expit(-odds))
        low = np.where(np.isinf(below), np.inf, low)
        high = np.where(np.isinf(above), np.inf, high)
        z = np.where(low < high, system.floor + low, system.ceiling - high)
        free = np.isinf(below) & np.isinf(above)
        fixed = width == 0
        z = np.where(free, self.start + np.sinh(v), np.where(fixed, self.start, z))
        return z, np.where(free | fixed, np.cosh(v), 1 / (1 / low + 1 / high))

    def corrected(self, point: Vector, tangent: Vector) -> tuple[Vector, Vector, float] | None:
        """The nearest point of the path, its tangent, and the length of the first correction."""
        system = self.system
        lengths = [1 / _CONTRACTION]
        for _ in range(_CORRECTIONS):
            v = point[:-1]
            pull = self.weights * np.exp(point[-1])
            z, slope = self.unknowns(v)
            push = np.where(np.isfinite(system.lower), 1, -1) * system.w / slope
            residual = system.value(z) - push + pull * np.sinh(v)
            diagonal = (np.abs(push) + pull * np.cosh(v)) / slope
            if not np.isfinite(residual + diagonal).all():
                return None
            solver = system.solver(z, diagonal)
            along = np.append(-solver.solve(pull * np.sinh(v)) / slope, 1.0)
            along /= np.copysign(np.linalg.norm(along), along @ tangent)
            step = np.append(-solver.solve(residual) / slope, 0.0)
            step -= (step @ along) * along
            lengths.append(largest(step))
            if not lengths[-1] < _CONTRACTION * lengths[-2]:
                return None
            if lengths[-1] < _ON_PATH:
                return point + step, along, lengths[1]
            point = point + step
        return None
