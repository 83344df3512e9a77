"""Search directions."""

from wlcp_plugins.directions.corrector import PredictorCorrectorDirection
from wlcp_plugins.directions.paper import FeasibleDirection, ResidualCorrectedDirection

__all__ = ["FeasibleDirection", "PredictorCorrectorDirection", "ResidualCorrectedDirection"]
