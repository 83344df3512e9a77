"""Questions about a matrix, and about how a solution moves with its data."""

from wlcp_framework.analysis.batches import BatchSensitivity
from wlcp_framework.analysis.cones import ConeSensitivity, ContactSensitivity
from wlcp_framework.analysis.derivatives import Gradients, Sensitivity
from wlcp_framework.analysis.entry import sensitivity
from wlcp_framework.analysis.kappa import Handicap, handicap
from wlcp_framework.analysis.named import ModelSensitivity
from wlcp_framework.analysis.parameters import ParameterGradients, ParameterSensitivity

__all__ = [
    "BatchSensitivity",
    "ConeSensitivity",
    "ContactSensitivity",
    "Gradients",
    "Handicap",
    "ModelSensitivity",
    "ParameterGradients",
    "ParameterSensitivity",
    "Sensitivity",
    "handicap",
    "sensitivity",
]
