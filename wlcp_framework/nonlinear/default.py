"""The default method for a nonlinear problem: shortcuts, then attempts, then fallbacks."""

from functools import cache
from typing import NamedTuple

from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp
from wlcp_framework.methods.combinators.restarts import Restarts
from wlcp_framework.nonlinear.active_set import ActiveSetNewton
from wlcp_framework.nonlinear.fischer import FischerBurmeister
from wlcp_framework.nonlinear.homotopy import Homotopy
from wlcp_framework.nonlinear.method import is_small
from wlcp_framework.nonlinear.josephy import Josephy
from wlcp_framework.nonlinear.normal_map import NormalMapNewton
from wlcp_framework.nonlinear.starts import scattered
from wlcp_framework.nonlinear.units import by_sizes
from wlcp_framework.nonlinear.wrappers import (
    Balanced,
    FromInside,
    Proximal,
    Where,
    is_large_and_dominant,
)

# A user's engine may be slow by design, so it has this many iterations to gain this little.
_LONG_PATIENCE = 500
_ANY_FALL = 0.999


class Stages(NamedTuple):
    """Three lists of methods, which run in this order."""

    shortcuts: tuple[Method, ...]
    attempts: tuple[Method, ...]
    fallbacks: tuple[Method, ...]


def shortcuts() -> tuple[Method, ...]:
    """Newton's method, which settles a good start in a few factorisations."""
    return (
        Where(is_large_and_dominant, Balanced(Josephy(), patience=8, limit=50)),
        ActiveSetNewton(),
        Where(is_small, FischerBurmeister()),
    )


def attempts() -> tuple[Method, ...]:
    """Methods that converge from afar where F is monotone, or nearly so."""
    return (
        Balanced(FromInside()),
        Balanced(NormalMapNewton()),
    )


def fallbacks() -> tuple[Method, ...]:
    """For a residual that has local minima."""
    return (
        Balanced(Josephy(), patience=8, limit=30),
        Homotopy(),
        Homotopy(inset=0.1),
        Homotopy(inset=1e4),
        Balanced(Josephy(bold=True), patience=12, units=by_sizes),
        Balanced(Proximal(), patience=100),
        Restarts(Chain(Balanced(limit=30), Balanced(Josephy(), patience=4, limit=20)), scattered),
        GiveUp(),
    )


@cache
def _ours() -> Stages:
    return Stages(shortcuts(), attempts(), fallbacks())


def stages(engine: Method | None) -> Stages:
    """A user's engine takes the place of the shortcuts, so that it always runs."""
    if engine is None:
        return _ours()
    limit = engine.iteration_limit()
    first = Balanced(FromInside(engine), _LONG_PATIENCE, _ANY_FALL, limit=limit)
    return _ours()._replace(shortcuts=(first,))


@cache
def _our_chain() -> Method:
    return Chain(*(method for methods in _ours() for method in methods))


def nonlinear_method(engine: Method | None) -> Method:
    """All three lists in turn."""
    if engine is None:
        return _our_chain()
    return Chain(*(method for methods in stages(engine) for method in methods))
