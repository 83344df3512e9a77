"""Importing this registers `SolverFactory("wlcp")`, for Pyomo's complementarity models."""

from wlcp_framework.values.errors import MissingExtraError
from wlcp_framework.values.extras import require_version

require_version("pyomo", "6.8.0", "this solver")
try:
    from pyomo.opt import SolverFactory
except ImportError as error:
    raise MissingExtraError("this solver needs pyomo: install it with pip install pyomo") from error

from wlcp_framework.adapters.pyomo.solver import PyomoSolver  # noqa: E402

__all__ = ["PyomoSolver"]

SolverFactory.register("wlcp", doc="Mixed complementarity problems, by wlcp-framework")(PyomoSolver)
