"""Each stage of the nonlinear default earns its place, by an answer or by a count of steps."""

import numpy as np
import pytest

from tests.nonlinear import hard_problems as hard
from wlcp_framework import Chain, NonlinearMCP, solve
from wlcp_framework.nonlinear import default

STAGES = default.shortcuts() | default.attempts(None) | default.fallbacks()
FROM_X0 = "Newton on the active set from x0, for a small problem"
# Rounding changes the path on a hard problem, so each stage has several seeds.
CASES = {
    "Josephy, for a large dominant Jacobian": (hard.large_obstacle, [40]),
    "Newton on the active set": (hard.wavy, [25, 3]),
    "barrier, for a small problem with no weights": (hard.wavy, [87, 112]),
    "Fischer–Burmeister, for a small problem with weights": (hard.weighted, [69, 73]),
    "interior point": (hard.wavy, [35, 92, 88]),
    "Fischer–Burmeister, for a small problem with no weights": (hard.nearly_linear, [0, 20, 7]),
    "barrier from further inside": (hard.rugged_weighted, [49, 9, 85]),
    "barrier from beside the start": (hard.rugged, [149, 127, 120, 12]),
    "smoothing Newton with a proximal term": (hard.rugged, [96, 122]),
    "Josephy": (hard.nearly_linear, [19, 6, 17, 5]),
    "homotopy from far inside": (hard.rugged, [24, 29, 89]),
    "homotopy from beside the start": (hard.rugged_weighted, [55, 79, 50]),
    "smoothing Newton from other starts": (hard.rugged_weighted, [32, 44, 63]),
}


def is_needed(name, problem, start=None):
    whole = solve(problem, start=start)
    others = Chain(*(stage for key, stage in STAGES.items() if key != name))
    without = solve(problem, method=others, start=start, max_iter=whole.iterations)
    return whole.solved and not without.solved


@pytest.mark.parametrize("name", [name for name in STAGES if name != FROM_X0])
def test_the_default_does_worse_without(name):
    family, seeds = CASES[name]
    assert any(is_needed(name, family(seed)) for seed in seeds)


def test_a_misleading_start_costs_more_without_the_return_to_x0():
    centres = np.arange(5.0)
    problem = NonlinearMCP(lambda x: np.arctan(x - centres), centres + 1e-4, lower=-1e3, upper=1e3)
    assert is_needed(FROM_X0, problem, start=centres + 30)
