import attrs
import numpy as np
import pytest

from wlcp_framework import (
    WLCP,
    ConeLCP,
    Direction,
    DirectionSolver,
    HistoryObserver,
    InputError,
    KernelFunction,
    Point,
    StepRule,
    default_method,
    load_plugin,
    plugin_names,
    solve,
)
from wlcp_framework.testing.cones import planted_cone_lcp
from wlcp_plugins import large_update, modified, predictor_corrector, theoretical

LEANING, PLANTED = planted_cone_lcp(8, 0, weighted=True, cones=[3, 1, 4])
E = np.array([1.0, 0, 0, 1, 1, 0, 0, 0])
CENTRAL = ConeLCP(LEANING.M, E - LEANING.M @ E, LEANING.cones, 0.3 * E)


@pytest.mark.parametrize("name", plugin_names("kernels"))
def test_every_kernel_runs_on_cones(name):
    engine = large_update(kernel=load_plugin("kernels", name))
    for problem, x in ((LEANING, PLANTED), (CENTRAL, solve(CENTRAL).x)):
        result = solve(problem, method=engine, max_iter=300)
        assert result.solved
        assert np.allclose(result.x, x, atol=1e-5)


@pytest.mark.parametrize("preset", [theoretical, modified, predictor_corrector])
def test_presets_reach_the_weights_and_are_observed(preset):
    history = HistoryObserver()
    result = solve(CENTRAL, method=preset(), observers=[history])
    assert result.solved
    assert result.error < 1e-5
    assert history.records[-1].distance < 1e-6


def test_a_users_kernel_sees_eigenvalues():
    seen = []

    class Mine(KernelFunction):
        def value(self, v):
            return (v - 1 / v) ** 2 / 2

        def derivative(self, v):
            seen.append(v)
            return v - v**-3.0

    problem = ConeLCP(np.eye(3), [1, 2, 2], [3])
    result = solve(problem, method=default_method(modified(0.5, kernel=Mine())))
    assert np.allclose(result.x, (8**0.5 - 1) / 2 * np.array([1, -(0.5**0.5), -(0.5**0.5)]))
    assert len(seen) > 10
    assert all(v.shape == (2,) and (v > 0).all() for v in seen)


def test_on_half_lines_an_engine_takes_the_steps_of_the_orthant():
    M, q, w, start = LEANING.M, LEANING.q, np.arange(8.0), Point(np.full(8, 3.0), np.full(8, 4.0))
    ours, theirs = (
        solve(problem, method=modified(0.5), start=start, max_iter=8)
        for problem in (ConeLCP(M, q, [1] * 8, w), WLCP(M, q, w))
    )
    assert np.allclose(ours.x, theirs.x, rtol=1e-10)


class RatioTest(StepRule):
    def length(self, state, direction, t):
        return 0.9 / max(1.0, (-direction.dx / state.point.x).max())


class ByHand(DirectionSolver):
    def direction(self, state, newton, kernel, t):
        return Direction(-state.point.x / 2, -state.point.s / 2)


def test_what_assumes_the_orthant_is_refused_by_name():
    engine = attrs.evolve(modified(), direction=ByHand())
    for method in (engine, default_method(engine)):
        with pytest.raises(InputError, match="ByHand assumes the orthant"):
            solve(LEANING, method=method)
    with pytest.raises(InputError, match="inside the cones"):
        solve(LEANING, method=modified(), start=Point(np.ones(8), np.ones(8)))
