"""Weighted linear complementarity problems: x, s ≥ 0 with s = Mx + q and xs = w.

`solve(WLCP(M, q, w))` gives a checked answer or an honest status. A new method is a subclass of
KernelFunction, DirectionSolver, StepRule or ParameterUpdate in an IterationEngine, or of Method.
"""

from wlcp_framework.batch.entry import solve_batch
from wlcp_framework.batch.result import BatchResult
from wlcp_framework.cones.base import ConeProblem
from wlcp_framework.cones.cone import Cone
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.cones.product import Free
from wlcp_framework.cones.semidefinite import Semidefinite, smat, svec
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.observers import (
    HistoryObserver,
    HistoryRecord,
    LoggingObserver,
    ProgressObserver,
)
from wlcp_framework.engine.registry import load_plugin, plugin_names
from wlcp_framework.engine.stopping import CheckedError, DistanceToWeights
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.observer import Observer
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.interfaces.strategies import (
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    StepRule,
)
from wlcp_framework.linalg.banded import BandedSolver
from wlcp_framework.linalg.dense import DenseSolver
from wlcp_framework.linalg.iterative import IterativeSolver
from wlcp_framework.linalg.sparse import SparseSolver
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.polished import Polished
from wlcp_framework.methods.combinators.restarts import Restarts
from wlcp_framework.methods.combinators.scaled import Scaled
from wlcp_framework.methods.default import default_method
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.solving.entry import solve
from wlcp_framework.solving.many import solve_many
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import (
    InputError,
    InputTypeError,
    MissingExtraError,
    PluginError,
    TooLargeError,
)
from wlcp_framework.values.parameters import Interval
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.result import Certificate, Proof, Result, Status
from wlcp_framework.values.state import State, WeightedPath

__all__ = [
    "WLCP",
    "BandedSolver",
    "BatchResult",
    "BoxLCP",
    "Certificate",
    "Chain",
    "CheckedError",
    "Cone",
    "ConeLCP",
    "ConeProblem",
    "DenseSolver",
    "Direction",
    "DirectionSolver",
    "DistanceToWeights",
    "Factorization",
    "Free",
    "GeneralWLCP",
    "HistoryObserver",
    "HistoryRecord",
    "InputError",
    "InputTypeError",
    "Interval",
    "IterationEngine",
    "IterativeSolver",
    "KernelFunction",
    "LinearSolver",
    "LoggingObserver",
    "Method",
    "MissingExtraError",
    "NewtonSystem",
    "NonlinearMCP",
    "Observer",
    "ParameterUpdate",
    "PluginError",
    "Point",
    "Polished",
    "Problem",
    "ProgressObserver",
    "Proof",
    "Restarts",
    "Result",
    "Scaled",
    "Search",
    "Semidefinite",
    "SparseSolver",
    "State",
    "Status",
    "Step",
    "StepRule",
    "StoppingRule",
    "TooLargeError",
    "Vector",
    "WeightedPath",
    "default_method",
    "load_plugin",
    "plugin_names",
    "smat",
    "solve",
    "solve_batch",
    "solve_many",
    "svec",
]
