"""Two Newton methods, which fail on different problems."""

import sys
from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.default import Default
from wlcp_framework.nonlinear.check import plus_diagonal
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.system import HALVINGS, System
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.values.arrays import EPSILON, Vector, times
from wlcp_framework.values.point import Point

# A step need only beat the worst of this many merits, so it can climb out of a shallow valley.
_MEMORY = 5
_DESCENT = 1e-4
# A linearisation with no useful solution gets each of these on its diagonal in turn.
_SHIFTS = (0.0, 0.1, 10.0)
# A linear problem is solved to this share of the tolerance, and is of use from the second error.
_TIGHTER = 1e-2
_USEFUL = 1e-6
_LINEAR_ITERATIONS = 60
_JOSEPHY_HALVINGS = 12
_ALIKE = 0.2
# The smoothing aims at this share of the residual's root mean square.
_SMOOTHING = 0.2


@attrs.frozen
class _Briefly(Method):
    def iteration_limit(self) -> int:
        return _LINEAR_ITERATIONS

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(Default())


@attrs.frozen
class Josephy(NonlinearMethod):
    """Solves the linearised BoxLCP, and searches towards its solution. It takes no weights.

    A `bold` one takes every step at which F is defined, so no choice of units can hold it back.
    """

    stage = "josephy"

    bold: bool = False

    def applies(self, search: Search) -> bool:
        return super().applies(search) and not system_of(search).w.any()

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        linear = None
        merits = deque([system.merit(z)], _MEMORY)
        tol = max(_TIGHTER * search.tol, 50 * EPSILON)
        cold = search.hint is None
        step = np.zeros(z.size)
        while True:
            for shift in _SHIFTS:
                J = system.matrix(z)
                J = plus_diagonal(J, np.full(z.size, shift)) if shift else J
                data = system.value(z) - times(J, z), system.lower, system.upper
                if not np.isfinite(data[0]).all():
                    return
                if linear is None:
                    linear = BoxLCP(J, *data, linear_solver=system.linear_solver)
                else:
                    linear = linear.with_data(*data, M=J)
                # The hint picks the solution nearby. Where there is only one, a cold hint misleads.
                hint = None if cold and linear.form.operator.dominant else Point(z, z)
                found = search.solve(linear, method=_Briefly(), start=hint, tol=tol, counted=False)
                search.check_limits()
                bound = sys.float_info.max if self.bold else max(merits)
                if found.error <= _USEFUL and (ahead := _towards(system, z, found.x, bound)):
                    break
            else:
                return
            # Far up an exponential, or near a multiple root, each step is much like the last.
            previous = step
            step = ahead.y - z
            if np.linalg.norm(step - previous) < _ALIKE * np.linalg.norm(previous):
                ahead = _beyond(system, ahead, step)
            z = ahead.y
            cold = False
            merits.append(system.merit(z))
            yield ahead


def _towards(system: System, z: Vector, goal: Vector, bound: float) -> Point | None:
    for halvings in range(0 if np.array_equal(z, goal) else _JOSEPHY_HALVINGS):
        length = 0.5**halvings
        trial = system.clip(z + length * (goal - z) if halvings else goal)
        if system.merit(trial) <= (1 - _DESCENT * length) * bound:
            return system.point_at(trial)
    return None


def _beyond(system: System, point: Point, step: Vector) -> Point:
    for doublings in range(_JOSEPHY_HALVINGS):
        trial = system.clip(point.y + 2.0**doublings * step)
        if not 0 < system.merit(trial) < system.merit(point.y) / 2:
            break
        point = system.point_at(trial)
    return point


@attrs.frozen
class NormalMapNewton(NonlinearMethod):
    """Newton's method on F(p(u)) + u − p(u) = 0, after Qi, Sun and Zhou (2000).

    p is the projection onto the bounds, smoothed by μ so that each distance times its multiplier
    is w + μ². So F is evaluated strictly inside, and yet no bound cuts a step short.
    """

    stage = "normal-map"

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        root = z.size**0.5
        mu = _SMOOTHING * system.merit(z) / root
        f = system.value(z)
        held = np.where(f > 0, system.lower, system.upper)
        u = np.where(np.abs(z - held) < np.minimum(mu, np.abs(f)), z - f, z)
        u = np.where(system.w > 0, z - f, u)
        for _ in range(HALVINGS):
            z, slope, residual = _normal_map(system, u, mu)
            if np.isfinite(residual).all():
                break
            mu /= 4
        merits = deque([float(np.linalg.norm(residual)) + root * mu], _MEMORY)
        while np.isfinite(merits[-1]):
            less = min(mu, _SMOOTHING * system.merit(z) / root)
            # With dz = slope·du + drift, the equation is residual + (J − I)·dz + du = 0.
            drift = _projection(system, u, less)[0] - z
            J = system.matrix(z)
            rhs = drift - residual - times(J, drift)
            moved = system.solver(z, (1 - slope) / slope).solve(rhs)
            du = np.where(slope > 0.5, moved / slope, rhs - times(J, moved) + moved)
            for halvings in range(HALVINGS):
                length = 0.5**halvings
                trial = u + length * du, mu + length * (less - mu)
                z, slope, residual = _normal_map(system, *trial)
                merit = float(np.linalg.norm(residual)) + root * trial[1]
                if merit <= (1 - _DESCENT * length) * max(merits):
                    break
            else:
                return
            u, mu = trial
            merits.append(merit)
            search.report(smoothing=mu)
            yield system.point_at(z)


def _normal_map(system: System, u: Vector, mu: float) -> tuple[Vector, Vector, Vector]:
    z, slope = _projection(system, u, mu)
    return z, slope, np.where(system.lower < system.upper, system.value(z) + (u - z), 0.0)


def _projection(system: System, u: Vector, mu: float) -> tuple[Vector, Vector]:
    """The smoothed projection and its slope, as corrections to the exact ones."""
    z = system.clip(u)
    slope = 1.0 * ((system.lower <= u) & (u <= system.upper))
    width = system.w + mu * mu
    for sign, inside in ((1, u - system.lower), (-1, system.upper - u)):
        root = np.sqrt(inside * inside + 4 * width)
        lift = np.nan_to_num(2 * width / (root + np.abs(inside)))
        z = z + sign * lift
        slope = slope - np.where(inside >= 0, 1, -1) * np.nan_to_num(lift / root)
    return system.clip(z), np.clip(slope, 0.0, 1.0)
