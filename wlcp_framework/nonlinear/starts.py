"""Seeded starts, for a method that failed from the given one."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.interfaces.method import Search
from wlcp_framework.nonlinear.method import start_of, system_of
from wlcp_framework.values.point import Point

# A restart is cheap on a small problem and rarely helps a large one. So their number is about
# this many unknowns over the problem's order, within the next two limits.
_RESTARTED_UNKNOWNS = 2000
_FEWEST_RESTARTS = 2
_MOST_RESTARTS = 8


def beside_start(search: Search) -> Iterator[Point]:
    """The start, and then points whose entries differ from it by factors of up to 2."""
    system = system_of(search)
    random = np.random.default_rng(0)
    z = start_of(search)
    yield system.point_at(z)
    for _ in range(_restarts(z.size) - 1):
        search.check_limits()
        yield system.point_at(system.clip(z * 2 ** random.uniform(-1, 1, z.size)))


def scattered(search: Search) -> Iterator[Point]:
    """The best point, the problem's own start, all ones, and then ever more distant points."""
    system = system_of(search)
    random = np.random.default_rng(0)
    origin = system.function.origin()
    size = system.w.size
    search.enter("restart")
    yield search.best
    if search.hint is not None:
        yield system.point_at(origin)
    yield system.point_at(system.function.inside(np.ones(size), 1.0))
    count = _restarts(size)
    for k in range(count):
        search.check_limits()
        centre = system.unknowns(search.best) if k % 2 else origin
        scale = np.where(centre != 0, np.abs(centre), system.function.typical)
        spread = 0.5 + 2.0 * k / count
        z = scale * 10 ** (spread * random.uniform(-1, 1) + 0.5 * random.uniform(-1, 1, size))
        z *= np.where(random.random(size) < 0.8, 1, -1) * np.where(centre < 0, -1, 1)
        # Beyond a bound it is reflected, and in an interval it is anywhere.
        z = 2 * system.clip(z) - z
        width = system.ceiling - system.floor
        anywhere = system.floor + width * random.random(size)
        yield system.point_at(np.where((z == system.clip(z)) | np.isinf(width), z, anywhere))


def _restarts(size: int) -> int:
    return min(_MOST_RESTARTS, max(_FEWEST_RESTARTS, _RESTARTED_UNKNOWNS // max(size, 1)))
