"""Newton's method after Josephy (1979): each step solves the linearised complementarity problem."""

import sys
from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.default import Default
from wlcp_framework.nonlinear.check import plus_diagonal
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.system import System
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
