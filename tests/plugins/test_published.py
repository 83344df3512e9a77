"""Each published method solves monotone problems, and has the property that defines it."""

import ast
import importlib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import wlcp_framework
import wlcp_plugins as plugins
from wlcp_framework import WLCP, InputError, Observer, Point, load_plugin, solve
from wlcp_framework.models import FrictionContact
from wlcp_framework.testing import check_method, csizmadia_matrix, known_problem
from wlcp_plugins.directions import RootDifferenceDirection

NAMES = [
    "largest-step", "mizuno-todd-ye", "corrector-predictor", "infeasible-full-step",
    "wide-neighbourhood", "arc-search", "adaptive-kappa", "smoothing-newton", "levenberg-marquardt",
]  # fmt: skip
N = 12
ONES = Point(np.ones(N), np.ones(N))
MONOTONE, FAR = (known_problem(family, N).problem for family in ("monotone", "infeasible-start"))
SKEW = 3 * (MONOTONE.M - MONOTONE.M.T) + 0.01 * np.eye(N)
LCP = WLCP(SKEW, 1 - SKEW.sum(1))


class States(Observer, list):
    def on_start(self, problem, state):
        self.append(state)

    def on_iteration(self, state):
        self.append(state)


def run(method, problem, **options):
    result = solve(problem, method=method, observers=[states := States()], **options)
    assert result.solved and len(states) == result.iterations + 1
    return states


def deviation(state):
    path = state.path
    target = (1 - state.t) * path.w + state.t * path.initial
    return np.linalg.norm(state.point.products - target) / (state.t * path.initial.min())


def above_rounding(states):
    kept = [state for state in states[1:] if state.t > 1e-9]
    assert len(kept) >= 3
    return kept


def newton(problem, point, side):
    dx = np.linalg.solve(np.diag(point.s) + point.x[:, None] * problem.M, side)
    return dx, problem.M @ dx


def order(errors):
    """Of convergence, from the last three errors that are above rounding."""
    a, b, c = np.log([error for error in errors if error > 1e-14][-3:])
    return (c - b) / (b - a)


@pytest.mark.parametrize("name", NAMES)
def test_it_conforms_and_finds_the_known_solutions(name):
    method = load_plugin("methods", name)
    assert method == getattr(plugins, name.replace("-", "_"))()
    check_method(method)
    for family in ("sparse", "mixed-weights", "infeasible-start", "lp-centring", "fisher", "fathi"):
        known = known_problem(family, 7, seed=3)
        result = solve(known.problem, method=method)
        assert result.solved and result.x == pytest.approx(known.solution.x, abs=1e-5), family
    assert not solve(WLCP([[0.0]], [-1.0], [1.0]), method=method, max_iter=100).solved


@pytest.mark.parametrize("name", NAMES)
def test_it_bears_other_units_and_weights_of_every_size(name):
    M, q, w = FAR.M, FAR.q, FAR.w
    for data in (1e4 * M, 1e4 * q, 1e6 * w), (M, 1e4 * q, w), (M, q, np.geomspace(1e-6, 1e3, N)):
        assert solve(WLCP(*data), method=load_plugin("methods", name)).solved


def test_they_use_the_public_api_alone():
    for path in Path(plugins.__file__).with_name("published").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("wlcp_framework"):
                public = importlib.import_module(node.module).__all__
                assert {alias.name for alias in node.names} <= set(public)


@pytest.mark.parametrize("problem", [MONOTONE, FAR])
def test_the_largest_step_is_full_and_ends_on_the_edge(problem):
    states = run(plugins.largest_step(0.4), problem)
    assert [deviation(s) for s in above_rounding(states)] == pytest.approx(
        [0.4] * len(above_rounding(states)), rel=1e-4
    )
    for before, after in pairwise(states[:4]):
        (x, s), new = (before.point.x, before.point.s), after.point
        assert s * new.x + x * new.s - x * s == pytest.approx(after.path.target(after.t))


@pytest.mark.parametrize("method", [plugins.mizuno_todd_ye(), plugins.arc_search()])
def test_a_corrector_returns_to_the_narrow_neighbourhood_and_t_falls_quadratically(method):
    assert max(map(deviation, above_rounding(run(method, FAR)))) <= 0.25 / (8**0.5 * 0.5)
    assert order(state.t for state in run(method, known_problem("harker-pang", N).problem)) > 1.8


def test_the_arc_has_the_paths_second_derivative():
    first = run(plugins.arc_search(), MONOTONE)[0]
    for method, power in (plugins.mizuno_todd_ye(), 2), (plugins.arc_search(), 3):
        curve = method.predictor(first, MONOTONE.factorize(ONES))
        far, near = (
            np.abs(curve(h).products - first.path.target(1 - h)).max() for h in (0.01, 0.001)
        )
        assert np.log10(far / near) == pytest.approx(power, abs=0.05)
    # On an ellipse, z is affine in sin a and cos a.
    angles = np.linspace(0.1, 1.5, 6)
    basis = np.column_stack([np.ones(6), np.sin(angles), np.cos(angles)])
    assert np.linalg.lstsq(basis, [curve(np.sin(a)).x for a in angles])[1].max() < 1e-20


@pytest.mark.parametrize("options", [{}, {"direction": RootDifferenceDirection()}])
def test_the_corrector_predictor_keeps_one_neighbourhood_whatever_kappa_is(options):
    for kappa in (0, 1e4):
        problem = known_problem("sufficient", N, kappa=kappa).problem
        for state in above_rounding(run(plugins.corrector_predictor(**options), problem)):
            assert deviation(state) == pytest.approx(0.9, rel=1e-4)


def test_full_steps_cut_the_residual_by_theta_and_end_near_the_path():
    states = run(plugins.infeasible_full_step(theta=0.3, tau=0.01), FAR)
    assert max(state.quantities["centerings"] for state in states[1:]) >= 1
    assert states[-1].quantities["theta"] == 0.3
    for before, after in pairwise(states[:30]):
        share, target = 1 - after.quantities["theta"], after.path.target(after.t)
        assert after.residual == pytest.approx(share * before.residual)
        assert after.t == pytest.approx(share * before.t)
        assert np.linalg.norm(after.point.products - target) <= 0.01 * target.min()


def test_the_two_parts_of_the_centring_term_get_a_length_each():
    states, lifted = run(plugins.wide_neighbourhood(tau=0.2, beta=0.5), LCP), 0
    for before, after in pairwise(states[:8]):
        term = 0.2 * before.point.products.mean() - before.point.products
        dx, _ = newton(LCP, before.point, after.length * term.clip(max=0) + term.clip(min=0))
        assert after.point.x == pytest.approx(before.point.x + dx)
        floor = 0.2 * after.point.products.mean()
        assert np.linalg.norm((floor - after.point.products).clip(min=0)) <= 0.5 * floor * (
            1 + 1e-9
        )
        lifted += (term > 0).any()
    assert lifted and max(map(deviation, states[:8])) > 1


def test_kappa_rises_only_to_what_is_proved():
    for family in ("infeasible-start", "lp-centring"):
        states = run(plugins.adaptive_kappa(0.999), known_problem(family, N).problem)
        assert states[-1].quantities["kappa"] == 0 and min(s.length for s in states[1:]) < 1
    problem = WLCP(csizmadia_matrix(N), np.arange(N), 0.01)
    states = run(plugins.adaptive_kappa(), problem)
    found = [state.quantities["kappa"] for state in states[1:]]
    products = np.prod(newton(problem, ONES, states[1].path.target(states[1].t) - 1), axis=0)
    assert found[0] == pytest.approx(-products.sum() / (4 * products.clip(min=0).sum()), rel=1e-4)
    assert found == sorted(found) and found[0] > 1
    known = known_problem("sufficient", N, kappa=50)
    far = Point(np.full(N, 30.0), np.geomspace(0.1, 100, N))
    assert 0 < run(plugins.adaptive_kappa(), known.problem, start=far)[-1].quantities["kappa"] <= 50


@pytest.mark.parametrize("method", [plugins.smoothing_newton(), plugins.levenberg_marquardt()])
def test_equation_methods_start_outside_and_converge_quadratically(method):
    solution = known_problem("monotone", N).solution
    states = run(method, MONOTONE, start=Point(-ONES.x, 2 * ONES.s), tol=1e-13)
    assert order(np.linalg.norm(state.point.x - solution.x) for state in states) > 1.7
    with pytest.raises(InputError, match="x > 0 and s > 0"):
        solve(MONOTONE, method=plugins.largest_step(), start=Point(-ONES.x, ONES.s))


def test_the_smoothing_falls_to_zero():
    mu = [state.quantities["mu"] for state in run(plugins.smoothing_newton(), LCP)[1:]]
    assert mu == sorted(mu, reverse=True) and 0 <= mu[-1] ** 2 < 1e-9


def test_levenberg_marquardt_descends_and_bears_a_singular_jacobian():
    problem = WLCP(np.ones((3, 3)), -np.ones(3))  # Every x ≥ 0 whose sum is 1 is a solution.
    states = run(plugins.levenberg_marquardt(), problem, start=Point([3, 2, 1], [1, 1, 1]))
    merits = [
        s.infeasibility**2 + np.sum((s.point.x + s.point.s - np.hypot(s.point.x, s.point.s)) ** 2)
        for s in states
    ]
    assert merits == sorted(merits, reverse=True) and len(states) < 12


@pytest.mark.parametrize("name", NAMES)
def test_a_nonlinear_problem_is_refused_by_name(name):
    method = load_plugin("methods", name)
    cubic = wlcp_framework.NonlinearMCP(lambda x: x + x**3 - 1, np.ones(3), w=0.5)
    for problem in (cubic, FrictionContact(np.eye(3), [-1, 3, 4], 0.5)):
        with pytest.raises(InputError, match=f"{type(method).__name__} is written for linear"):
            solve(problem, method=method)
