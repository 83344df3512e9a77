import numpy as np
import pytest
from wlcp_example import BlendedKernel, NeighbourhoodStep, ShortStepCounter

from wlcp_framework import IterationEngine, Status, load_plugin, solve
from wlcp_framework.testing import FAMILIES, check_kernel, check_observer, check_step, known_problem
from wlcp_plugins import modified


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_the_kernel_conforms(share: float) -> None:
    check_kernel(BlendedKernel(share))


def test_the_step_conforms() -> None:
    check_step(NeighbourhoodStep())


def test_the_observer_conforms() -> None:
    check_observer(ShortStepCounter())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_method_finds_the_known_solution(family: str) -> None:
    engine = IterationEngine(
        load_plugin("kernels", "blended"),
        load_plugin("directions", "residual-corrected"),
        load_plugin("steps", "neighbourhood"),
        load_plugin("updates", "theta", theta=0.3),
    )
    known = known_problem(family, 8)
    result = solve(known.problem, engine=engine)
    assert result.solved
    assert np.allclose(result.x, known.solution.x, atol=1e-6)


def test_the_observer_stops_a_run_of_short_steps() -> None:
    counter = ShortStepCounter(most=5)
    result = solve(known_problem("csizmadia", 100).problem, engine=modified(), observers=[counter])
    assert (result.status, counter.count) == (Status.STOPPED, 5)
