"""Newton's method after Josephy (1979): each step solves the linearised complementarity problem."""

import sys
from collections import deque
from collections.abc import Iterator
from functools import cache

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.restarts import beside_hint, own_start
from wlcp_framework.methods.combinators.scaled import Scaled
from wlcp_framework.methods.default import interior_point, shortcuts
from wlcp_framework.methods.fallbacks.pivoting import Pivoting
from wlcp_framework.methods.shortcuts.origin import Origin
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.system import System
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.values.arrays import EPSILON, Matrix, Vector, times
from wlcp_framework.values.point import Point

# A step need only beat the worst of this many merits, so it can climb out of a shallow valley.
_MEMORY = 5
_DESCENT = 1e-4
# A linearisation with no useful solution gets each of these on its diagonal in turn.
_SHIFTS = (0.0, 0.1, 10.0)
# A linear problem is solved to this share of the tolerance, and is of use from the second error.
_TIGHTER = 1e-2
_USEFUL = 1e-6
# The budget of one linear problem, and how many may use theirs up.
_LINEAR_ITERATIONS = 60
_LEMKE_PATHS = 2
_MOST_FAILURES = 10
# A step is halved, or doubled, at most this often.
_HALVINGS = 12
# Two steps are alike if they differ by less than this share.
_ALIKE = 0.2


@attrs.frozen
class _Within(Method):
    """Some methods in turn, for so many iterations together."""

    limit: int
    methods: tuple[Method, ...]

    def iteration_limit(self) -> int:
        return self.limit

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(*self.methods)


@cache
def _linear_method(users_solver: bool) -> Method:
    """The quick part of the linear default, and two paths of Lemke's method."""
    quick = (
        *((Origin(),) if users_solver else shortcuts().values()),
        interior_point(None, beside_hint),
        interior_point(None, own_start, impatient=True),
    )
    return Chain(_Within(_LINEAR_ITERATIONS, quick), _Within(_LEMKE_PATHS, (Scaled(Pivoting()),)))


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
        linear = _Linearisations(search)
        merits = deque([system.merit(z)], _MEMORY)
        step = np.zeros(z.size)
        while True:
            bound = sys.float_info.max if self.bold else max(merits)
            tried = (_towards(system, z, goal, bound) for goal in linear.solutions(z))
            if (ahead := next(filter(None, tried), None)) is None:
                return
            # Far up an exponential, or near a multiple root, each step is much like the last.
            previous = step
            step = ahead.y - z
            if np.linalg.norm(step - previous) < _ALIKE * np.linalg.norm(previous):
                ahead = _beyond(system, ahead, step)
            z = ahead.y
            merits.append(system.merit(z))
            yield ahead


class _Linearisations:
    """Solves one after another. They share their analysis, and an allowance of failures."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._problem: BoxLCP | None = None
        self._failures = 0

    def solutions(self, z: Vector) -> Iterator[Vector]:
        """Those of the linearisation at z, with ever more on its diagonal."""
        search = self._search
        system = system_of(search)
        tol = max(_TIGHTER * search.tol, 50 * EPSILON)
        for shift in _SHIFTS:
            J = _shifted(system.matrix(z), shift) if shift else system.matrix(z)
            data = system.value(z) - times(J, z), system.lower, system.upper
            if self._failures >= _MOST_FAILURES or not np.isfinite(data[0]).all():
                return
            cold = self._problem is None and search.hint is None
            if self._problem is None:
                self._problem = BoxLCP(J, *data, linear_solver=system.linear_solver)
                self._problem.form.operator.inherit(system.operator(z))
            else:
                self._problem = self._problem.with_data(*data, M=J)
            # The hint picks the solution nearby. Where there is only one, a cold hint misleads.
            hint = None if cold and self._problem.form.operator.dominant else Point(z, z)
            method = _linear_method(users_solver=system.linear_solver is not None)
            found = search.solve(self._problem, method=method, start=hint, tol=tol, counted=False)
            search.check_limits()
            if found.error <= _USEFUL:
                yield found.x
            else:
                self._failures += 1


def _shifted(matrix: Matrix, shift: float) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix + shift * np.eye(len(matrix))
    return sp.csr_array(matrix + shift * sp.eye_array(matrix.shape[0]))


def _towards(system: System, z: Vector, goal: Vector, bound: float) -> Point | None:
    for halvings in range(0 if np.array_equal(z, goal) else _HALVINGS):
        length = 0.5**halvings
        trial = system.clip(z + length * (goal - z) if halvings else goal)
        if system.merit(trial) <= (1 - _DESCENT * length) * bound:
            return system.point_at(trial)
    return None


def _beyond(system: System, point: Point, step: Vector) -> Point:
    for doublings in range(_HALVINGS):
        trial = system.clip(point.y + 2.0**doublings * step)
        if not 0 < system.merit(trial) < system.merit(point.y) / 2:
            break
        point = system.point_at(trial)
    return point
