import attrs
import numpy as np
import pytest

from tests.models.conic_programs import planted
from wlcp_framework import (
    WLCP,
    ConeLCP,
    Direction,
    DirectionSolver,
    Free,
    HistoryObserver,
    InputError,
    KernelFunction,
    Observer,
    Point,
    Semidefinite,
    StepRule,
    default_method,
    load_plugin,
    plugin_names,
    solve,
    svec,
)
from wlcp_framework.models import ConicProgram
from wlcp_framework.testing import known_problem
from wlcp_framework.testing.cones import planted_cone_lcp
from wlcp_plugins import large_update, modified, predictor_corrector, theoretical

LEANING = planted_cone_lcp(8, 0, weighted=True, cones=[3, 1, 4])[0]
E = np.array([1.0, 0, 0, 1, 1, 0, 0, 0])
CENTRAL = ConeLCP(LEANING.M, E - LEANING.M @ E, LEANING.cones, 0.3 * E)


MIXED = [Semidefinite(3), 4, 1, 1, Free(2)]
PROBLEMS = {
    "second-order": known_problem("second-order", 9).problem,
    "semidefinite": known_problem("semidefinite", 10).problem,
    "no weights": planted_cone_lcp(14, 1, cones=MIXED, degenerate=0)[0],
    "weights that do not commute": planted_cone_lcp(14, 1, cones=MIXED, weighted=True)[0],
    "program": ConicProgram(*planted(0, MIXED, 7, weights="leaning")[0]),
}
ANSWERS = {name: solve(problem).x for name, problem in PROBLEMS.items()}
BASELINES = [
    "mizuno-todd-ye", "wide-neighbourhood", "smoothing-newton", "largest-step", "arc-search",
    "corrector-predictor", "infeasible-full-step",
]  # fmt: skip


def assert_finds(method, names=PROBLEMS):
    for name in names:
        result = solve(PROBLEMS[name], method=method, max_iter=200)
        assert result.solved, name
        assert result.x == pytest.approx(ANSWERS[name], abs=1e-4), name


@pytest.mark.parametrize("name", plugin_names("kernels"))
def test_every_kernel_runs_on_every_cone(name):
    assert_finds(large_update(kernel=load_plugin("kernels", name)))


@pytest.mark.parametrize(
    ("part", "name"),
    [(part, name) for part in ("direction", "step", "update") for name in plugin_names(f"{part}s")],
)
def test_every_other_strategy_runs_on_every_cone(part, name):
    options = {"theta": 0.4} if "theta" in name else {}
    engine = attrs.evolve(modified(0.4), **{part: load_plugin(f"{part}s", name, **options)})
    needs_feasible_start = name in ("feasible", "full")
    assert_finds(engine, list(PROBLEMS)[: 2 if needs_feasible_start else None])


@pytest.mark.parametrize("name", BASELINES)
def test_the_baselines_run_on_every_cone(name):
    assert_finds(name)


@pytest.mark.parametrize("name", ["adaptive-kappa", "levenberg-marquardt"])
def test_the_other_baselines_refuse_by_name(name):
    for problem in PROBLEMS.values():
        with pytest.raises(
            InputError, match=f"{name.title().replace('-', '')} assumes the orthant"
        ):
            solve(problem, method=name)


class Iterates(Observer):
    def __init__(self):
        self.x = []

    def on_iteration(self, state):
        self.x.append(state.point.x)


@pytest.mark.parametrize(
    "method", [modified(0.5), predictor_corrector(), large_update(), *BASELINES]
)
@pytest.mark.parametrize("w", [0.0, 0.3, [0.5, 0.0, 0.1, 0.2]])
def test_a_diagonal_matrix_problem_takes_the_iterates_of_its_twin(method, w):
    plain = known_problem("monotone", 4).problem.with_data(q=[-1, 2, -3, 1], w=w)
    D = svec([np.diag(unit) for unit in np.eye(4)]).T
    M = D @ plain.M @ D.T + np.eye(10) - D @ D.T
    twin = ConeLCP(M, D @ plain.q, [Semidefinite(4)], D @ plain.w)
    x = np.array([3.0, 1, 2, 5])
    s = np.full(4, 2.0)
    theirs = Iterates()
    ours = Iterates()
    solve(plain, method=method, start=Point(x, s), observers=[theirs], max_iter=4)
    solve(twin, method=method, start=Point(D @ x, D @ s), observers=[ours], max_iter=4)
    assert len(ours.x) == 4
    assert np.array(ours.x) == pytest.approx(np.array(theirs.x) @ D.T, abs=1e-9)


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
