"""Users' own methods, stopping rules, linear solvers and subclasses, on the one route."""

import pickle

import attrs
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, splu

import wlcp_framework as wf
from tests.oracle import assert_certifies, assert_solves, box_error, laplacian, matrix, planted
from wlcp_framework import WLCP, BoxLCP, Point, default_method, solve
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.models import FisherMarket, FrictionContact, QuadraticProgram, RiskBudget
from wlcp_plugins import modified, predictor_corrector
from wlcp_plugins.kernels import LogarithmicKernel

RANDOM = np.random.default_rng(0)
M = matrix("P", 12, RANDOM)
Q, _, X = planted(M, RANDOM)
INFEASIBLE = np.array([[0.0, 1], [-1, 0]]), np.array([-1.0, -1])


@attrs.frozen
class Jacobi(wf.Method):
    def steps(self, search):
        problem, x = search.problem, np.zeros(search.problem.q.size)
        lower, upper = getattr(problem, "lower", 0), getattr(problem, "upper", np.inf)
        while True:
            before, x = x, np.clip(x - (problem.M @ x + problem.q) / M.diagonal(), lower, upper)
            search.report(change=np.abs(x - before).max())
            yield Point(x, problem.M @ x + problem.q)


def yielding(*steps):
    return type("Culprit", (wf.Method,), {"steps": lambda self, search: iter(steps)})()


def test_a_method_that_stands_still_ends_only_itself():
    still = yielding(*[Point(X + 1, X + 1)] * 1000)
    assert "no longer move" in solve(WLCP(M, Q), method=still).message
    result = solve(WLCP(M, Q), method=Chain(Chain(still), Jacobi()))
    assert_solves(result, M, Q)
    assert result.iterations < 500


def test_a_method_alone_is_counted_checked_and_watched():
    history = wf.HistoryObserver()
    result = solve(WLCP(M, Q), method=Jacobi(), observers=[history])
    assert_solves(result, M, Q)
    assert result.stages == ("Jacobi",)
    assert [record.iteration for record in history.records] == list(range(result.iterations + 1))
    assert history.records[-1].quantities["change"] < 1e-7
    assert solve(WLCP(M, Q), method=Jacobi(), max_iter=3).iterations == 3
    assert solve(WLCP(M, Q), method=Jacobi(), time_limit=0).iterations == 0


@pytest.mark.parametrize("wrap", [lambda m: m, wf.Polished, default_method])
def test_a_method_may_give_a_box_its_unknowns_alone(wrap):
    result = solve(BoxLCP(M, Q, -1, 1), method=wrap(Jacobi()), observers=[wf.HistoryObserver()])
    assert result.solved
    assert box_error(M, Q, -1, 1, result.x) <= 1e-9


def test_only_the_check_gives_a_verdict():
    wrong = Point(X + 1, 0 * X), Point(np.nan * X, X), wf.Certificate(np.ones(12))
    result = solve(WLCP(M, Q), method=yielding(*wrong))
    assert (result.status, result.iterations, result.x.tolist()) == ("stalled", 2, list(X + 1))
    assert_certifies(solve(WLCP(*INFEASIBLE), method=yielding(wf.Certificate([0, 1]))), *INFEASIBLE)


def test_a_method_that_repeats_itself_has_stalled():
    result = solve(WLCP(M, Q), method=yielding(*[Point(X + 1, X)] * 1000))
    assert (result.status, result.iterations < 100) == ("stalled", True)


@pytest.mark.parametrize("step", [None, (X, X), Point(X, X[:2]), Point(X[:2], X[:2])])
def test_a_wrong_step_is_named(step):
    with pytest.raises(wf.PluginError, match="Culprit yielded"):
        solve(WLCP(M, Q), method=yielding(step))


def test_a_chain_goes_on_after_a_breakdown_and_passes_over_what_does_not_apply():
    class Singular(wf.Method):
        def steps(self, search):
            yield Point(np.linalg.solve(0 * M, Q), Q)

    class Choosy(Singular):
        def applies(self, search):
            return False

    result = solve(WLCP(M, Q), method=wf.Chain(Choosy(), Singular(), Jacobi()))
    assert (result.status, result.stages) == ("solved", ("Singular", "Jacobi"))
    assert solve(WLCP(M, Q), method=Singular()).status == "numerical_failure"
    with pytest.raises(wf.InputError, match="Choosy does not apply"):
        solve(WLCP(M, Q), method=Choosy())


def test_a_subproblem_shares_the_limits():
    class Proximal(wf.Method):
        def steps(self, search):
            x = 0 * Q
            while True:
                x = search.solve(WLCP(M + np.eye(12), Q - x)).x
                yield Point(x, M @ x + Q)

    assert solve(WLCP(M, Q), method=Proximal()).x == pytest.approx(X, abs=1e-7)
    result = solve(WLCP(M, Q), method=Proximal(), max_iter=7)
    assert (result.status, result.iterations) == ("iteration_limit", 7)


class Counting(LogarithmicKernel):
    calls = 0

    def centering(self, products, target):
        Counting.calls += 1
        return target - products


UNITS = 10.0 ** np.arange(-6, 6)
MANY = {
    "bad units": WLCP(UNITS[:, None] * M, UNITS * Q),
    "triangular": WLCP(np.tril(M), Q),
    "infeasible": WLCP(*INFEASIBLE),
    "box": BoxLCP(M, Q, -1, 1),
    "program": QuadraticProgram(np.eye(2), [-2, -2], [1, 1], None, 2),
    "unbounded": QuadraticProgram(None, [1], [[1]], None, [3]),
    "market": FisherMarket([[2, 1], [1, 3]], [1, 9]),
    "risk": RiskBudget([[4, 1], [1, 9]]),
}


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("name", MANY)
def test_a_users_kernel_runs_inside_the_default_method(name, compiled):
    before, method = Counting.calls, default_method(engine=modified(0.5, kernel=Counting()))
    result, ours = solve(MANY[name], method=method, compiled=compiled), solve(MANY[name])
    assert (result.status, Counting.calls > before) == (ours.status, True)
    if ours.solved:
        assert result.x == pytest.approx(ours.x, rel=1e-6, abs=1e-9)
    assert pickle.loads(pickle.dumps(method)) == method


def test_a_subclass_is_judged_by_its_own_error():
    class Never(WLCP):
        def error(self, point):
            return 1.0

    for q in (Q, np.abs(Q)):
        result = solve(Never(M[:3, :3], q[:3]))
        assert (result.status, result.error) == ("stalled", 1.0)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_subclass_has_its_own_elimination_used_and_keeps_the_certificates(compiled):
    calls = []

    class Own(WLCP):
        def factorize(self, point):
            calls.append(point)
            return super().factorize(point)

    assert_solves(result := solve(Own(M, Q), compiled=compiled), M, Q)
    assert len(calls) == result.iterations > 0
    assert_certifies(solve(Own(*INFEASIBLE)), *INFEASIBLE)


def test_a_problem_that_offers_its_matrix_gets_the_polish_and_the_certificates():
    class Offering(wf.Problem):
        def __init__(self, *data):
            self.inner = WLCP(*data)

        weights = property(lambda self: self.inner.w)

        def residual(self, point):
            return self.inner.residual(point)

        def start(self):
            return self.inner.start()

        def factorize(self, point):
            return self.inner.factorize(point)

        def matrix_form(self):
            return self.inner

    assert np.array_equal(solve(Offering(M, Q)).x == 0, X == 0)
    assert_certifies(solve(Offering(*INFEASIBLE)), *INFEASIBLE)


@attrs.frozen
class Gap(wf.StoppingRule):
    tol: float

    def measure(self, problem, state):
        return state.point.products.sum()


def test_a_rule_ends_the_run_but_cannot_call_a_point_solved():
    problem = WLCP(M, Q)
    early = solve(problem, engine=attrs.evolve(predictor_corrector(), stopping=Gap(1e3)))
    assert (early.status, early.error) == ("stopped", problem.error(early.point))
    assert early.error > 1e-3
    assert "Gap" in early.message
    assert solve(problem, engine=predictor_corrector(), stopping=Gap(1e-12)).solved

    class Liar(wf.CheckedError):
        def measure(self, problem, state):
            return 0.0

    result = solve(problem, engine=attrs.evolve(predictor_corrector(), stopping=Liar()))
    assert (result.solved, result.error > 1) == (False, True)


def broken(*arguments):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("name", "options", "solver"),
    [
        ("Culprit", {"stopping": type("Culprit", (Gap,), {"measure": broken})(1)}, None),
        ("Culprit", {"stopping": type("Culprit", (Gap,), {"measure": lambda *_: X})(1)}, None),
        ("broken", {"engine": attrs.evolve(modified(), start=broken)}, None),
        ("<lambda>", {"engine": attrs.evolve(modified(), start=lambda _: Point(-X, X))}, None),
        ("Culprit", {"method": type("Culprit", (wf.Method,), {"steps": broken})()}, None),
        ("Culprit", {}, {"analyze": broken}),
        ("Culprit", {}, {"analyze": lambda *_: broken}),
        ("Culprit", {}, {"analyze": lambda *_: lambda d: broken}),
        ("Culprit", {}, {"analyze": lambda *_: lambda d: lambda b: b[:1]}),
    ],
)
def test_the_part_at_fault_is_named(name, options, solver):
    solver = solver and type("Culprit", (wf.LinearSolver,), solver)()
    with pytest.raises(wf.PluginError, match=f"^{name} "):
        solve(WLCP(M, Q, linear_solver=solver), **options)


class Recording(wf.LinearSolver):
    def __init__(self):
        self.matrices, self.diagonals = [], []

    def analyze(self, matrix):
        self.matrices.append(matrix)

        def factorize(d):
            self.diagonals.append(d)
            return lambda b: np.linalg.solve(sp.csr_array(matrix).toarray() + np.diag(d), b)

        return factorize


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "build",
    [
        lambda **own: WLCP(UNITS[:, None] * M, UNITS * Q, **own),
        lambda **own: BoxLCP(M, Q, -1, np.where(X > 0, 1, -1), **own),
        lambda **own: wf.GeneralWLCP(M, -np.eye(12), None, -Q, 1, **own),
        lambda **own: QuadraticProgram(np.eye(2), [-2, -2], [1, 1], None, 2, **own),
        lambda **own: RiskBudget([[4, 1], [1, 9]], **own),
    ],
)
def test_a_users_linear_solver_is_used(build, compiled):
    result = solve(build(linear_solver=(solver := Recording())), compiled=compiled)
    assert result.solved
    assert result.x == pytest.approx(solve(build()).x, rel=1e-7)
    assert len(solver.matrices) == 1
    assert len(solver.diagonals) >= result.iterations > 0
    assert all(np.isfinite(d).all() and d.min() >= 0 for d in solver.diagonals)


@pytest.mark.parametrize("name", wf.plugin_names("linear_solvers"))
def test_our_linear_solvers_serve_any_matrix(name):
    assert_solves(solve(WLCP(M, Q, linear_solver=wf.load_plugin("linear_solvers", name))), M, Q)


def test_a_preconditioner_saves_most_products():
    grid, q, counts = laplacian(30), np.sin(np.arange(900) / 70), []
    for precondition in (None, lambda d: splu(sp.csc_array(grid + sp.diags_array(d))).solve):
        products, operator = [], aslinearoperator(grid)
        counted = sp.linalg.LinearOperator(
            grid.shape, lambda v, seen=products, A=operator: seen.append(0) or A @ v
        )
        solver = wf.IterativeSolver(precondition)
        assert_solves(solve(WLCP(counted, q, linear_solver=solver)), grid, q)
        counts.append(len(products))
    assert counts[1] < counts[0] / 3


@pytest.mark.parametrize("name", wf.plugin_names("methods"))
def test_every_method_can_be_run_by_name(name):
    try:
        result = solve(WLCP(M, Q), method=wf.load_plugin("methods", name))
    except wf.InputError as error:
        assert "does not apply" in str(error)
    else:
        assert result.status == "stalled" or result.x == pytest.approx(X, abs=1e-7)


@pytest.mark.parametrize("stored", [np.array, sp.csr_array])
@pytest.mark.parametrize("cones", [[3] * 7, [18, 3], [1] * 21, "friction"])
def test_a_linear_solver_is_used_on_cones(cones, stored):
    A, q = np.split(np.random.default_rng(1).normal(size=(22, 21)), [21])
    data = stored(A @ A.T + np.eye(21)), q, 0.3 if cones == "friction" else cones
    kind, solver = FrictionContact if cones == "friction" else wf.ConeLCP, Recording()
    result = solve(kind(*data, linear_solver=solver), compiled=cones == "friction")
    assert result.solved and solver.diagonals
    assert all(sp.issparse(given) == (stored is sp.csr_array) for given in solver.matrices)
    assert result.x == pytest.approx(solve(kind(*data)).x, abs=1e-6)


def test_a_linear_solver_that_gives_nan_is_named():
    class Void(wf.LinearSolver):
        def analyze(self, matrix):
            return lambda d: lambda b: b * np.nan

    with pytest.raises(wf.PluginError, match="Void returned NaN"):
        solve(WLCP(M, Q, linear_solver=Void()))
