"""The default method for a nonlinear problem: shortcuts, then attempts, then fallbacks."""

from functools import cache

from wlcp_framework.interfaces.method import Method, Search
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp
from wlcp_framework.methods.combinators.restarts import Restarts
from wlcp_framework.nonlinear.active_set import ActiveSetNewton
from wlcp_framework.nonlinear.barrier import Barrier
from wlcp_framework.nonlinear.fischer import FischerBurmeister
from wlcp_framework.nonlinear.homotopy import Homotopy
from wlcp_framework.nonlinear.josephy import Josephy
from wlcp_framework.nonlinear.method import is_large_and_dominant, is_small, system_of
from wlcp_framework.nonlinear.normal_map import NormalMapNewton
from wlcp_framework.nonlinear.starts import scattered
from wlcp_framework.nonlinear.wrappers import Balanced, FromInside, FromX0, Where

# A user's engine may be slow by design, so it has this many iterations to gain this little.
_LONG_PATIENCE = 500
_ANY_FALL = 0.999


def shortcuts() -> dict[str, Method]:
    """Newton's method, which settles a good start in a few factorisations."""
    josephy = Balanced(Josephy(), patience=8, limit=50)
    from_x0 = FromX0(ActiveSetNewton(patience=2))
    return {
        "Josephy, for a large dominant Jacobian": Where(is_large_and_dominant, josephy),
        "Newton on the active set": ActiveSetNewton(),
        "Newton on the active set from x0, for a small problem": Where(is_small, from_x0),
        "barrier, for a small problem with no weights": Where(_is_small_and_plain, Barrier()),
        "Fischer–Burmeister, for a small problem with weights": Where(
            _is_small_and_weighted, FischerBurmeister()
        ),
    }


def _is_small_and_plain(search: Search) -> bool:
    return is_small(search) and not system_of(search).w.any()


def _is_small_and_weighted(search: Search) -> bool:
    """With weights, Fischer–Burmeister is smooth, and it is the first to try a good start."""
    return is_small(search) and bool(system_of(search).w.any())


def attempts(engine: Method | None) -> dict[str, Method]:
    """Methods that converge from afar where F is monotone, or nearly so."""
    interior_point = Balanced(FromInside())
    if engine is not None:
        limit = engine.iteration_limit()
        interior_point = Balanced(FromInside(engine), _LONG_PATIENCE, _ANY_FALL, limit)
    return {
        "interior point": interior_point,
        "Fischer–Burmeister, for a small problem with no weights": Where(
            _is_small_and_plain, FischerBurmeister()
        ),
        "barrier from further inside": Barrier(margin=0.5),
        "barrier from beside the start": Barrier(margin=0.03),
        "smoothing Newton with a proximal term": Balanced(NormalMapNewton(), patience=30),
    }


def fallbacks() -> dict[str, Method]:
    """For a residual that has local minima."""
    return {
        "Josephy": Balanced(Josephy(), patience=8, limit=30),
        "homotopy from far inside": Homotopy(inset=10.0),
        "homotopy from beside the start": Homotopy(inset=0.1),
        "smoothing Newton from other starts": Restarts(
            Balanced(NormalMapNewton(), limit=40), scattered
        ),
    }


def nonlinear_method(engine: Method | None) -> Method:
    """The three lists. No shortcut answers in place of a user's engine."""
    if engine is None:
        return _with_default_engine()
    return Chain(*attempts(engine).values(), *fallbacks().values(), GiveUp())


@cache
def _with_default_engine() -> Method:
    return Chain(*shortcuts().values(), *attempts(None).values(), *fallbacks().values(), GiveUp())
