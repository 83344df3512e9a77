"""Questions about a matrix, and about how a solution moves with its data."""

from wlcp_framework.analysis.derivatives import Gradients, Sensitivity, sensitivity
from wlcp_framework.analysis.kappa import Handicap, handicap

__all__ = ["Gradients", "Handicap", "Sensitivity", "handicap", "sensitivity"]
