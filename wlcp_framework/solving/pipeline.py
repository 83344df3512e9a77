"""The stages of `solve`, in order."""

from wlcp_framework.engine.registry import default_engine
from wlcp_framework.solving.direct import run_with_restarts


def run_stages(problem, point, tol, run):
    return run_with_restarts(default_engine(), problem, point, tol, run)
