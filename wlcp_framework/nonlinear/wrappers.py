"""What is put around a nonlinear method: a condition, an interior start, units."""

from collections.abc import Callable, Iterator
from functools import cache

import attrs

from wlcp_framework.engine.registry import default_engine, load_plugin
from wlcp_framework.engine.stall import Patience
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.nonlinear.method import start_of, system_of
from wlcp_framework.nonlinear.normal_map import NormalMapNewton
from wlcp_framework.nonlinear.system import System
from wlcp_framework.nonlinear.units import by_entries
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.parameters import instance_of
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State

# An attempt that cut the merit to this share is repeated from its best point, in fresh units.
_WORTH_REPEATING = 0.1
_REPEATS = 10
# Iterates this many times the size of the start have run off.
_DIVERGED = 1e13


@attrs.frozen
class _Around(Wrapper):
    method: Method = attrs.field(factory=NormalMapNewton, validator=instance_of(Method))

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, System) and self.method.applies(search)


@attrs.frozen
class Where(Method):
    """Runs a method only where a condition holds."""

    stage = ""

    condition: Callable[[Search], bool]
    method: Method

    def applies(self, search: Search) -> bool:
        return self.method.applies(search) and self.condition(search)

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(self.method)


@cache
def _searching_engine() -> Method:
    return attrs.evolve(default_engine(), step=load_plugin("steps", "merit-search"))


@attrs.frozen
class FromInside(_Around):
    """Runs an interior-point method from beside the start."""

    method: Method = attrs.field(factory=_searching_engine, validator=instance_of(Method))

    def steps(self, search: Search) -> Iterator[Step]:
        if not (search.resumed and search.start.is_interior):
            search = search.starting_at(system_of(search).start_near(start_of(search)))
        return search.run(self.method)


@attrs.frozen
class FromX0(_Around):
    """Runs a method from the problem's x0, if the run began somewhere else."""

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        origin = system.function.origin()
        if search.resumed:
            yield from search.run(self.method)
        elif (origin != start_of(search)).any():
            yield from search.starting_at(system.point_at(origin)).run(self.method)


@attrs.frozen
class Balanced(_Around):
    """Runs a method in units that balance the Jacobian, and again in fresh ones while that pays.

    An attempt ends when the merit has not fallen to `share` in `patience` iterations.
    """

    patience: int = 20
    share: float = 0.7
    limit: int = 200
    """The iterations of all attempts together."""

    def iteration_limit(self) -> int:
        return self.limit

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        farthest = _DIVERGED * max(largest(z), largest(system.function.typical))
        for _ in range(_REPEATS):
            units = by_entries(system, z)
            patience = Patience(self.patience, self.share)
            inner = units.problem
            best = units.inward(system.point_at(z)).y
            least = first = inner.merit(best)
            for count, step in enumerate(search.through(units).run(self.method)):
                if isinstance(step, Certificate):
                    continue
                point = step.point if isinstance(step, State) else step
                if largest(inner.columns * (reached := inner.unknowns(point))) > farthest:
                    return
                yield units.outward(step)
                if (merit := inner.merit(reached)) < least:
                    best = reached
                    least = merit
                gap = step.distance if isinstance(step, State) else merit
                if patience.has_run_out(count, point, merit, gap):
                    break
            if search.finished or not least < _WORTH_REPEATING * first:
                return
            z = best * inner.columns / system.columns
            search = search.starting_at(system.point_at(z))
