"""Pictures of runs and answers. They need the `plot` extra."""

from wlcp_framework.plots.convergence import plot_convergence
from wlcp_framework.plots.market import plot_market
from wlcp_framework.plots.risk import plot_risk

__all__ = ["plot_convergence", "plot_market", "plot_risk"]
