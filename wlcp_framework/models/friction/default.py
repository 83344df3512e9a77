"""The method that `solve` runs on Coulomb's law, where the user names none.

The problem is not monotone, so no method is sure to solve it. These fail in different ways, and
most go on from the best point so far.
"""

from functools import cache

import attrs

from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.default import Default
from wlcp_framework.models.friction.admm import ContactADMM
from wlcp_framework.models.friction.convex import FrozenSlip
from wlcp_framework.models.friction.interior import ContactInteriorPoint
from wlcp_framework.models.friction.sweeps import ContactSweeps

# Newton's method may raise its merit a thousandfold, to climb out of a local minimum.
_CLIMBING = ConeNewton(smoothing=1e-4, pull=1.0, patience=400, leeway=1e3, level_steps=6)
# Near a solution, a strong proximal term keeps it from leaping along a null vector of W.
_POLISH = attrs.evolve(_CLIMBING, pull=1e3, patience=20)
_OTHER_PATHS = 5


def shortcuts() -> dict[str, Method]:
    """Cheap steps, which settle a warm start or a well-conditioned problem."""
    return {
        "compiled sweeps, for many contacts": ContactSweeps(least_contacts=1500),
        "ADMM, while it gains quickly": ContactADMM(patience=20),
        "polish": _POLISH,
    }


def attempts() -> dict[str, Method]:
    """The interior-point method, which large ratios of masses do not slow."""
    return {
        "interior point": ContactInteriorPoint(),
        "polish again": _POLISH,
    }


def fallbacks() -> dict[str, Method]:
    """For jammed and degenerate contacts."""
    other_paths = (ContactInteriorPoint(seed=seed) for seed in range(1, 1 + _OTHER_PATHS))
    return {
        "compiled sweeps": ContactSweeps(),
        "ADMM": ContactADMM(patience=100),
        "interior point on other paths": Chain(*other_paths),
        "smoothing Newton from the origin": attrs.evolve(_CLIMBING, smoothing=1e-2, warm=False),
        "smoothing Newton from the best point": _CLIMBING,
    }


@cache
def _with_no_engine() -> Method:
    return Chain(*shortcuts().values(), *attempts().values(), *fallbacks().values())


def contact_method(engine: Method | None) -> Method:
    """The three lists. A user's engine runs first, on the convex problem with the slip held."""
    if engine is None:
        return _with_no_engine()
    return Chain(FrozenSlip(Default(engine), rounds=1), _with_no_engine())
