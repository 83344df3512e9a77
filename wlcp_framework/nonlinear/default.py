"""The default method for a nonlinear problem."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.interfaces.method import Method, Search
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp
from wlcp_framework.methods.combinators.restarts import Restarts
from wlcp_framework.nonlinear.homotopy import Homotopy
from wlcp_framework.nonlinear.newton import (
    Josephy,
    NormalMapNewton,
    system_of,
)
from wlcp_framework.nonlinear.units import by_sizes
from wlcp_framework.nonlinear.wrappers import Balanced, FromInside, GivenStart, Proximal, WhereCheap
from wlcp_framework.values.point import Point

# A user's engine may be slow by design.
_LONG_PATIENCE = 500
_ANY_FALL = 0.999
# Each seeded restart is cheap on a small problem and rarely helps a large one.
_RESTART_UNKNOWNS = 1000
_FEWEST_RESTARTS = 2
_MOST_RESTARTS = 8


def nonlinear_method(engine: Method | None) -> Method:
    """Newton's methods, the engine, homotopies, proximal steps and restarts. A user's is first."""
    newton = Balanced(Josephy(), 8, limit=50)
    smooth = Balanced(NormalMapNewton())
    first: tuple[Method, ...] = (GivenStart(), WhereCheap(newton), Balanced(FromInside()))
    if engine is not None:
        limit = engine.iteration_limit()
        first = (Balanced(FromInside(engine), _LONG_PATIENCE, _ANY_FALL, limit=limit), newton)
    return Chain(
        *first,
        WhereCheap(Homotopy()),
        smooth,
        Homotopy(0.1),
        Homotopy(1e4),
        Balanced(Josephy(bold=True), 12, units=by_sizes),
        Balanced(Proximal(), 100),
        Balanced(Josephy(), 8, units=by_sizes),
        Restarts(Chain(Balanced(limit=30), Balanced(Josephy(), 4, limit=20)), scattered),
        GiveUp(),
    )


def scattered(search: Search) -> Iterator[Point]:
    """The best point, the problem's own start, and seeded points ever further from both."""
    system = system_of(search)
    random = np.random.default_rng(0)
    origin = system.function.origin()
    size = system.w.size
    search.enter("restart")
    yield search.best
    if search.hint is not None:
        yield system.point_at(origin)
    count = min(_MOST_RESTARTS, max(_FEWEST_RESTARTS, _RESTART_UNKNOWNS // max(size, 1)))
    for k in range(count):
        search.check_limits()
        centre = system.unknowns(search.best) if k % 2 else origin
        scale = np.where(centre != 0, np.abs(centre), system.function.typical)
        spread = 0.5 + 2.0 * k / count
        z = scale * 10 ** (spread * random.uniform(-1, 1) + 0.5 * random.uniform(-1, 1, size))
        z *= np.where(random.random(size) < 0.8, 1, -1) * np.where(centre < 0, -1, 1)
        # Beyond a bound it is reflected, and in an interval it is anywhere.
        z = 2 * system.clip(z) - z
        width = system.upper - system.lower
        anywhere = system.lower + width * random.random(size)
        yield system.point_at(np.where((z == system.clip(z)) | np.isinf(width), z, anywhere))
