"""Search directions."""

from wlcp_plugins.directions.corrector import PredictorCorrectorDirection
from wlcp_plugins.directions.mehrotra import MehrotraDirection
from wlcp_plugins.directions.paper import FeasibleDirection, ResidualCorrectedDirection
from wlcp_plugins.directions.transformed import (
    IdentityDirection,
    RootDifferenceDirection,
    SquareRootDirection,
)

__all__ = [
    "FeasibleDirection",
    "IdentityDirection",
    "MehrotraDirection",
    "PredictorCorrectorDirection",
    "ResidualCorrectedDirection",
    "RootDifferenceDirection",
    "SquareRootDirection",
]
