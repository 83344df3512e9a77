"""An example of a plugin for wlcp-framework."""

from wlcp_example.kernel import BlendedKernel
from wlcp_example.observer import ShortStepCounter
from wlcp_example.step import NeighbourhoodStep

__all__ = ["BlendedKernel", "NeighbourhoodStep", "ShortStepCounter"]
