"""What the methods for a nonlinear problem share."""

from collections.abc import Iterator

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.nonlinear.system import System
from wlcp_framework.values.arrays import Vector

# Up to this order a Newton step is cheap: it costs less than checking the point that it gives.
_LARGEST_SMALL_ORDER = 1500
_ITERATIONS = 100


class NonlinearMethod(Method):
    """It applies to a NonlinearMCP."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, System)

    def iteration_limit(self) -> int:
        return _ITERATIONS


def system_of(search: Search) -> System:
    """The search's problem, for a method that applies to it."""
    assert isinstance(search.problem, System)
    return search.problem


def start_of(search: Search) -> Vector:
    """The hint's unknowns or the problem's x0, moved to where F is defined."""
    system = system_of(search)
    hint = search.hint
    function = system.function
    z = None if hint is None else function.defined_near(system.columns * system.unknowns(hint))
    return (function.origin() if z is None else z) / system.columns


def is_small(search: Search) -> bool:
    """Whether dozens of factorisations cost little."""
    return system_of(search).w.size <= _LARGEST_SMALL_ORDER


def is_large_and_dominant(search: Search) -> bool:
    """Whether the linearised problem suits the linear default's sweeps and coarse grids."""
    return not is_small(search) and system_of(search).operator(start_of(search)).dominant


def iterate_at(search: Search, z: Vector, promising: bool) -> Iterator[Step]:
    """One iteration. It is only counted if it cannot pass the check and nobody needs to see it."""
    if promising or not is_small(search) or search.unwatched_iterations <= 1:
        yield system_of(search).point_at(z)
    else:
        search.count(1)
        search.check_limits()
