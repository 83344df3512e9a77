import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import brentq

from tests.nonlinear.collection import SMALL, Model, cournot, obstacle
from wlcp_framework import (
    DenseSolver,
    LinearSolver,
    NonlinearMCP,
    Point,
    default_method,
    load_plugin,
    solve,
)
from wlcp_framework.analysis import sensitivity
from wlcp_framework.files import read_result, save_result
from wlcp_framework.nonlinear.homotopy import Homotopy
from wlcp_plugins import large_update, modified, predictor_corrector
from wlcp_plugins.kernels import TangentKernel
from wlcp_plugins.steps import MeritSearchStep

INF = np.inf
LOWER, UPPER = np.array([0, 3, -INF, -INF, 0, 5, -INF]), np.array([INF, INF, 1, 4, 1, 5, INF])


def cubic(x):
    assert ((x >= LOWER) & (x <= UPPER)).all()
    return x**3 - 8


@pytest.mark.parametrize("name", [None, "josephy", "normal-map", "fischer-burmeister"])
def test_every_kind_of_bound_and_no_call_outside(name):
    problem = NonlinearMCP(cubic, np.full(7, 9.0), lower=LOWER, upper=UPPER)
    result = solve(problem, method=name and load_plugin("methods", name))
    assert result.solved
    assert result.x == pytest.approx([2, 3, 1, 2, 1, 5, 2])
    assert (result.s == cubic(result.x)).all()


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e4])
def test_weights_on_either_side(size):
    w = size * np.array([1, 2, 3, 4, 0, 0, 0])
    result = solve(NonlinearMCP(cubic, np.zeros(7), lower=LOWER, upper=UPPER, w=w))
    assert result.solved
    assert (result.x[:4] - [0, 3, 1, 4]) * result.s[:4] == pytest.approx(w[:4], rel=1e-5)
    assert result.x[4:] == pytest.approx([1, 5, 2])


@pytest.mark.parametrize(
    "engine",
    [
        modified(),
        modified(kernel=TangentKernel()),
        large_update(),
        attrs.evolve(predictor_corrector(), step=MeritSearchStep()),
    ],
)
def test_a_users_engine_runs_alone_and_within_the_default(engine):
    problem = NonlinearMCP(cournot, np.ones(10), w=1.0)
    alone, within = solve(problem, method=engine), solve(problem, method=default_method(engine))
    for result in (alone, within):
        assert result.solved
        assert result.x * cournot(result.x) == pytest.approx(1, abs=1e-4)
    assert within.stages == alone.stages


def test_the_merit_search_holds_back_a_step_that_would_diverge():
    problem = NonlinearMCP(np.arctan, [3.0], lower=-INF)
    assert not solve(problem, method=predictor_corrector()).solved
    searching = attrs.evolve(predictor_corrector(), step=MeritSearchStep())
    assert solve(problem, method=searching).x == [0]


@pytest.mark.parametrize(
    ("F", "x0", "lower"),
    [
        (lambda x: x**2 + 1e-4, [1e4], -INF),
        (lambda x: x**2 + 1e-12, [1.0], -INF),
        (lambda x: np.exp(-x), [0.0], -INF),
        (lambda x: -np.exp(-x * x), [1.0], 0),
        (lambda x: -1 / (1 + x), [0.0], 0),
        (lambda x: np.tanh(x) - 1, [0.0], 0),
        (lambda x: np.sin(x) - 2, [0.0], 0),
        (lambda x: 1 / (x - 1), [1 + 1e-12], -INF),
        (lambda x: np.array([x[0] - x[1] - 1, x[1] - x[0] - 1]), [0, 0], 0),
        (lambda x: np.array([x[0] - 1e10, -1e-3 - x[1] ** 2]), [0, 0], 0),
    ],
)
def test_what_has_no_solution_is_never_solved(F, x0, lower):
    result = solve(NonlinearMCP(F, x0, lower=lower), tol=1e-4, max_iter=150)
    assert result.status in ("stalled", "iteration_limit")


@pytest.mark.parametrize(
    ("F", "x", "options"),
    [
        (lambda x: np.log(x - 1) - 1, 1 + 1e-13, {"lower": 1}),
        (lambda x: 2 - 3 * np.exp(-x), 50, {}),
        (lambda x: -np.exp(-x), 800, {}),
        (lambda x: np.sin(x) - 2, 1e12, {}),
        (lambda x: 1 / (1 + x), 1e12, {"w": 1}),
        (lambda x: x - 2, 3, {"jacobian": lambda x: 1e12}),
        (lambda x: np.where(x > 4, np.nan, x), 5, {}),
    ],
)
def test_the_check_is_not_deceived(F, x, options):
    assert NonlinearMCP(F, [2.5], **options).error(Point([x], [0])) > 1e-6


@pytest.mark.parametrize(
    ("F", "x0", "answer"),
    [
        (lambda x: [math.log(x[0]) - 1], 0, math.e),
        (lambda x: [math.log(x[0] - 1) - 1], 1000, 1 + math.e),
        (lambda x: [1 - 1 / float(x[0])], 0, 1),
        (lambda x: [(float(x[0]) - 1) ** 0.5 - 0.1], 100, 1.01),
        (lambda x: [math.exp(x[0]) - 1e6], 1000, math.log(1e6)),
        (lambda x: np.sqrt(x) + 1, 4, 0),
        (lambda x: (x - 1) ** 3, 0, 1),
        (lambda x: np.minimum(x - 1, 0), 0, 1),
    ],
)
def test_where_f_is_undefined_steep_or_flat(F, x0, answer):
    result = solve(NonlinearMCP(F, [x0]))
    assert result.solved
    assert result.x[0] == pytest.approx(answer, abs=1e-5)


def test_the_users_own_exception_comes_through():
    def F(x):
        return x - 2 if x[0] < 1.5 else {}["missing"]

    with pytest.raises(KeyError) as raised:
        solve(NonlinearMCP(F, [1]))
    assert raised.traceback[-1].name == "F"


@pytest.mark.parametrize(
    ("F", "options", "message"),
    [
        (lambda x: np.log(x - [0, 1e9]), {"names": ["oil", "gas"]}, r"F\['gas'\] is nan"),
        (lambda x: 1 / 0, {}, "ZeroDivisionError"),
        (lambda x: x[:1], {}, "F must return 2 entries"),
        (lambda x: None, {}, "returned None"),
        (abs, {"jacobian": abs}, "jacobian must return a matrix"),
        (abs, {"jacobian": np.eye(2)}, "jacobian must be a function"),
        (abs, {"sparsity": np.eye(3)}, "sparsity must have the shape"),
        (abs, {"names": ["a"]}, "names must have 2"),
        (abs, {"w": 1, "upper": [INF, 2]}, r"w\[1\].*one finite bound"),
    ],
)
def test_bad_input_is_named(F, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(NonlinearMCP(F, [1, 1], **options))


def test_an_unsolved_result_names_its_worst_rows():
    def F(x):
        return [x[0] - 1, -1 - x[1] ** 2]

    result = solve(NonlinearMCP(F, [0, 0], names=["oil", "gas"]))
    assert result.status == "stalled"
    assert "worst rows: F['gas']" in result.message


def test_a_wrong_entry_is_named_on_request_and_after_a_stall():
    model = obstacle(12)
    model.problem()[0].check_jacobian()
    model.problem(seed=1)[0].check_jacobian()
    slip = sp.coo_array(([1.0], ([17], [90])), shape=(144, 144))
    with pytest.raises(ValueError, match=r"jacobian\[17, 90\] is 1, but differences give 0"):
        attrs.evolve(model, J=lambda x: model.J(x) + slip).problem()[0].check_jacobian()
    with pytest.raises(ValueError, match="sparsity lacks"):
        attrs.evolve(model, sparsity=sp.eye_array(144)).problem(False)[0].check_jacobian()
    wrong = Model(lambda x: x**3 - 8, [1, 1], lambda x: np.diag([3, -1e9] * x**2), -INF)
    assert "jacobian[1, 1] is" in solve(wrong.problem()[0], max_iter=30).message


def test_colouring_makes_differences_cheap():
    result = solve(obstacle(30).problem(jacobian=False)[0])
    assert result.solved
    assert result.evaluations["F"] < 100


def test_each_thread_counts_its_own_evaluations_and_files_keep_them(tmp_path):
    calls, model = [], SMALL["cournot-1"]
    problem = NonlinearMCP(
        lambda x: calls.append("F") or model.F(x),
        model.x0,
        jacobian=lambda x: calls.append("jacobian") or model.jacobian(x),
    )
    result = solve(problem)
    assert result.evaluations == {name: calls.count(name) for name in ("F", "jacobian")}
    with ThreadPoolExecutor(3) as pool:
        assert all(r.evaluations == result.evaluations for r in pool.map(solve, [problem] * 4))
    for name in ("result.json", "result.npz"):
        save_result(tmp_path / name, result)
        assert read_result(tmp_path / name).evaluations == result.evaluations


def test_a_sweep_starts_warm_and_sees_its_parameter_change():
    tax = np.zeros(1)
    problem = NonlinearMCP(lambda x: cournot(x) + tax, np.ones(10))
    first = solve(problem)
    assert solve(problem, start=first).iterations == 0
    tax += 0.1
    second = solve(problem, start=first)
    assert 0 < second.iterations <= 3 < first.iterations
    assert np.abs(cournot(second.x) + 0.1).max() < 1e-7


@pytest.mark.parametrize(
    ("name", "budget"), [("kojima-shindo-2", 1), ("billups", 8), ("watson", 3)]
)
def test_a_stopped_result_goes_on(name, budget):
    problem = pickle.loads(pickle.dumps(NonlinearMCP(SMALL[name].F, SMALL[name].x0)))
    result = solve(problem, max_iter=budget)
    assert result.status == "iteration_limit"
    for _ in range(400 // budget):
        if (result := solve(problem, start=result, max_iter=budget)).solved:
            break
    assert result.solved


def test_a_homotopy_finds_the_solution_that_a_box_must_hold():
    random = np.random.default_rng(0)
    M, q = random.normal(size=(12, 12)), random.normal(size=12)
    problem = NonlinearMCP(lambda x: M @ x + q + np.sin(3 * x), np.zeros(12), lower=-1, upper=1)
    x = solve(problem, method=Homotopy()).x
    assert x == pytest.approx(np.clip(x - problem.F(x), -1, 1), abs=1e-6)


def test_prices_with_no_numeraire_do_not_fade_away():
    random = np.random.default_rng(1)
    shares, goods = random.dirichlet(np.ones(4), 4).T, np.array([5, 5, 40, 40])
    activities = np.array([[6, -1], [-1, 3], [-4, -1], [-1, -1]])

    def F(z):
        p, y = z[:4], z[4:]
        return np.r_[goods + activities @ y - shares @ (goods * p) / p, -p @ activities]

    result = solve(NonlinearMCP(F, [1, 1, 1, 1, 0, 0]), method=Homotopy())
    z = np.r_[result.x[:4] / result.x[:4].sum(), result.x[4:]]
    assert np.abs(np.minimum(z, F(z))).max() < 1e-6


def test_a_homotopy_takes_weights():
    w = np.array([1, 2, 3, 4, 0, 0, 0])
    problem = NonlinearMCP(cubic, np.zeros(7), lower=LOWER, upper=UPPER, w=w)
    assert solve(problem, method=Homotopy()).solved


def test_differences_keep_the_time_limit(monkeypatch):
    monkeypatch.setattr("wlcp_framework.nonlinear.differences._TIMED", -1.0)
    result = solve(NonlinearMCP(lambda x: x**3 - 1, np.full(200, 3.0)), time_limit=0)
    assert result.status == "time_limit"
    assert result.evaluations["F"] < 20


def test_a_time_limit_is_a_status():
    assert solve(NonlinearMCP(cournot, np.ones(10)), time_limit=0).status == "time_limit"


@pytest.mark.parametrize("w", [0.0, 1.0])
def test_a_users_linear_solver_is_used(w):
    class Counting(LinearSolver):
        calls = 0

        def analyze(self, matrix):
            self.calls += 1
            return DenseSolver().analyze(matrix)

    solver = Counting()
    result = solve(NonlinearMCP(cournot, np.ones(10), w=w, linear_solver=solver))
    assert result.solved
    assert solver.calls >= result.iterations


def test_sensitivity_agrees_with_solving_again():
    w, dq, dw = np.array([1, 0, 3, 0, 0, 0, 0.0]), np.arange(7.0), np.array([1, 0, 2, 0, 0, 0, 0])

    def moved(h):
        def F(x):
            return cubic(x) + 0.1 * x.sum() + h * dq

        return NonlinearMCP(F, np.ones(7), lower=LOWER, upper=UPPER, w=w + h * dw)

    problem, (ahead, behind) = moved(0), (solve(moved(h), tol=1e-12).x for h in (1e-4, -1e-4))
    rate = sensitivity(problem, solve(problem)).jvp(dq=dq, dw=dw)
    assert rate == pytest.approx((ahead - behind) / 2e-4, abs=1e-6)


def test_one_unknown_may_come_as_plain_numbers_and_none_is_solved():
    result = solve(NonlinearMCP(lambda x: x[0] - math.cos(x[0]), 0.0))
    assert result.x[0] == pytest.approx(brentq(lambda x: x - math.cos(x), 0, 1))
    assert solve(NonlinearMCP(lambda x: x, [])).solved


def test_an_engine_asked_to_compile_still_keeps_to_where_f_is_defined():
    problem = NonlinearMCP(lambda x: np.log(x) - 1, [100.0], lower=None)
    assert solve(problem, method=predictor_corrector(), compiled=True).x == pytest.approx([math.e])


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_an_answer_that_single_precision_rounds_to_a_zero_of_f_says_so(kind):
    result = solve(NonlinearMCP(lambda x: x.astype(kind) - kind(1.3), [1], jacobian=np.ones_like))
    assert result.solved
    assert ("single precision" in result.message) == (kind is np.float32)
