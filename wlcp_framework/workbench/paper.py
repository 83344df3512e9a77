"""The experiments of Darvay and Máthé's paper, beside the numbers that it prints."""

from importlib.metadata import entry_points

import numpy as np

from wlcp_framework.engine.registry import default_engine, load_plugin
from wlcp_framework.engine.stopping import DistanceToWeights
from wlcp_framework.solving.entry import solve
from wlcp_framework.testing.csizmadia import csizmadia_problem
from wlcp_framework.testing.families import TABLE_2_WEIGHTS
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result

# As printed: θ, iterations and CPU seconds. None stands for θ_min, which is computed.
TABLE_1 = (
    (0.1, 139, 0.0156),
    (0.01, 1445, 0.0625),
    (1e-3, 14498, 0.7031),
    (1e-4, 145029, 6.8281),
    (1e-5, 1450342, 107.3906),
    (1e-6, 14503470, 1035.1250),
    (None, 37573477, 3006.2031),
)
# As printed: the dimension, the least number of iterations, and the first θ that reaches it.
TABLE_2 = (
    (20, 18, 0.7),
    (30, 22, 0.6),
    (40, 26, 0.5),
    (50, 29, 0.5),
    (100, 48, 0.3),
    (200, 84, 0.2),
    (300, 121, 0.2),
    (400, 158, 0.2),
    (500, 195, 0.09),
)
TABLE_1_HEADER = [
    "theta",
    "paper_iterations",
    "our_iterations",
    "paper_seconds",
    "our_seconds",
    "start",
]
TABLE_2_HEADER = [
    "dimension",
    "paper_iterations",
    "our_iterations",
    "paper_theta",
    "our_theta",
    "ours_at_paper_theta",
    "default_engine_iterations",
    "start",
    "default_engine_from_own_start",
]
START = "x = s = e"
# The paper prints no weights. The first two here were fitted to the last two rows of Table 1.
TABLE_1_WEIGHTS = (0.003720216943, 0.00595584441, 0.005, 0.006)
TABLE_1_KAPPA = 0.75  # 2^(2n − 8) − 1/4 at n = 4.
SEED = 0
# The paper's set of θ from 0.01 up; a smaller one takes over 14,000 iterations.
THETAS = (*(k / 100 for k in range(1, 10)), *(k / 10 for k in range(1, 10)))
ZETAS = tuple(k / 10 for k in range(1, 10))
# Figures 2 and 3 have this n and ζ. The paper's text names no intervals, so these are ours.
FIGURE_SIZE = 10
FIGURE_ZETA = 0.1
INTERVALS = ((0.0, 0.01), (0.1, 0.2), (0.4, 0.5), (0.9, 1.0))


def table_1_thetas() -> list[float]:
    """The θ of each row."""
    problem = csizmadia_problem(4, TABLE_1_WEIGHTS)
    ones = np.ones(4)
    # θ_min belongs to the paper's plugins, which the core reaches only through entry points.
    theta_min = entry_points(group="wlcp_framework.theory")["theta-min"].load()
    least = theta_min(problem, Point(ones, ones), kappa=TABLE_1_KAPPA)
    return [least if theta is None else theta for theta, _, _ in TABLE_1]


def table_1_run(theta: float, compiled: bool) -> Result:
    """Algorithm 2 at n = 4."""
    engine = load_plugin("presets", "modified", theta=theta)
    return solve(csizmadia_problem(4, TABLE_1_WEIGHTS), engine=engine, compiled=compiled)


def table_2_row(n: int, paper_iterations: int, paper_theta: float) -> list[object]:
    """The least count over `THETAS` and the first θ that reaches it, beside the paper's."""
    runs = {theta: _run(n, TABLE_2_WEIGHTS, theta=theta) for theta in THETAS}
    best = min(runs, key=lambda theta: (not runs[theta].solved, runs[theta].iterations))
    problem = csizmadia_problem(n, _weights(n, TABLE_2_WEIGHTS))
    ones = np.ones(n)
    alike, own = (
        count(solve(problem, engine=default_engine(), stopping=DistanceToWeights(), start=start))
        for start in (Point(ones, ones), None)
    )
    ours = count(runs[best]), count(runs[paper_theta])
    return [n, paper_iterations, ours[0], paper_theta, best, ours[1], alike, START, own]


def zeta_runs(n: int) -> list[Result]:
    """Figure 1: a run for each of `ZETAS`."""
    return [_run(n, TABLE_2_WEIGHTS, zeta=zeta) for zeta in ZETAS]


def interval_runs() -> dict[str, Result]:
    """Figures 2 and 3: a run with weights from each of `INTERVALS`."""
    return {
        f"w in ({low:g}, {high:g})": _run(FIGURE_SIZE, (low, high), zeta=FIGURE_ZETA)
        for low, high in INTERVALS
    }


def count(result: Result) -> int | str:
    """The iterations of a run that converged, and otherwise its status."""
    return result.iterations if result.solved else str(result.status)


def _weights(n: int, interval: tuple[float, float]) -> Vector:
    return np.random.default_rng(SEED).uniform(*interval, n)


def _run(n: int, interval: tuple[float, float], **update: float) -> Result:
    engine = load_plugin("presets", "modified", **update)
    return solve(csizmadia_problem(n, _weights(n, interval)), engine=engine)
