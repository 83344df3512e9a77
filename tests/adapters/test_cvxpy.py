import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
WLCPSolver = pytest.importorskip("wlcp_framework.adapters.cvxpy").WLCPSolver


@pytest.mark.parametrize("kind", ["linear", "quadratic", "maximum", "norms"])
def test_values_and_duals_agree_with_clarabel(kind):
    random = np.random.default_rng(0)
    A, G, c = random.normal(size=(2, 6)), random.normal(size=(9, 6)), random.normal(size=6)
    x, inside = cp.Variable(6, bounds=[-4, 4]), random.random(6)
    objective = {
        "linear": cp.Minimize(c @ x + 3),
        "quadratic": cp.Minimize(cp.sum_squares(G @ x - 1) + c @ x),
        "maximum": cp.Maximize(c @ x - cp.quad_form(x, G.T @ G)),
        "norms": cp.Minimize(cp.norm1(x - c) + cp.sum(cp.huber(G @ x)) + cp.sum_squares(x)),
    }[kind]
    constraints = [G @ x <= G @ inside + 0.1, A @ x == A @ inside, x[0] >= 0.1]
    problem, found = cp.Problem(objective, constraints), []
    for options in ({"solver": cp.CLARABEL}, {"solver": WLCPSolver()}):
        value = problem.solve(**options)
        found.append(np.hstack([value, x.value, *(row.dual_value for row in constraints)]))
        assert problem.status == "optimal"
    assert found[1] == pytest.approx(found[0], abs=1e-4)


def test_statuses_options_and_parameters(capsys):
    x, level, solver = cp.Variable(2), cp.Parameter(value=1.0), WLCPSolver()
    assert cp.Problem(cp.Minimize(x[0]), [x >= 1, cp.sum(x) <= 1]).solve(solver=solver) == np.inf
    assert cp.Problem(cp.Minimize(x[0]), [x <= 1]).solve(solver=solver) == -np.inf
    assert cp.Problem(cp.Minimize(cp.sum_squares(x - 2))).solve(solver=solver) == pytest.approx(0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= level])
    for level.value in (1.0, 2.0, 4.0):
        assert problem.solve(solver=solver, tol=1e-10) == pytest.approx(level.value**2 / 2)
    problem.solve(solver=solver, verbose=True)
    assert "solved after" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=solver, max_iter=0, warm_start=False)
    assert problem.status == "user_limit"


@pytest.mark.skipif(cp.__version__.startswith("1.8."), reason="it drops the duals of a failure")
def test_an_infeasible_problem_has_its_certificate_in_the_dual_values():
    x = cp.Variable(2)
    total, floor = cp.sum(x) == 3, x >= 2
    assert cp.Problem(cp.Minimize(x[0]), [total, floor]).solve(solver=WLCPSolver()) == np.inf
    assert total.dual_value > 0
    assert np.allclose(floor.dual_value, total.dual_value)


@pytest.mark.parametrize("integer", [False, True])
def test_other_cones_and_integers_are_refused(integer):
    x = cp.Variable(2, integer=integer)
    objective = cp.Minimize(cp.sum(x if integer else cp.exp(x)))
    with pytest.raises(cp.SolverError):
        cp.Problem(objective, [x >= 1]).solve(solver=WLCPSolver())


# Integers, other cones, and a test that imports a solver in multiple precision.
NOT_FOR_US = ("_mi_", "exp", "power", "lp_7")
STANDARD = [
    (kind, name)
    for kind in ("LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems")
    for name in vars(getattr(helpers, f"StandardTest{kind}", object))
    if name.startswith("test_") and not any(word in name for word in NOT_FOR_US)
]


@pytest.mark.parametrize(("kind", "name"), STANDARD)
def test_the_standard_tests_of_cvxpy(kind, name):
    getattr(getattr(helpers, f"StandardTest{kind}"), name)(solver=WLCPSolver())


def conic_model(kind):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(12, 5)), rng.normal(size=12)
    C = rng.normal(size=(10, 10))
    C += C.T
    x, X = cp.Variable(5, bounds=[-2, np.inf]), cp.Variable((10, 10), symmetric=True)
    H, G = cp.Variable((3, 3), hermitian=True), cp.Variable((4, 3))
    objective, constraints = {
        "robust": (cp.norm(A @ x - b) + cp.norm1(x), [cp.norm(x) <= 0.3, x <= np.inf]),
        "quadratic": (cp.sum_squares(A @ x - b), [cp.norm(x) <= 0.3, cp.sum(x) == 0.2]),
        "max cut": (cp.trace(C @ X), [X >> 0, cp.diag(X) == 1]),
        "with inequalities": (cp.trace(C @ X), [X >> 0, cp.trace(X) == 1, X[0, 1:4] >= 0.02]),
        "correlation": (cp.sum_squares(X - C), [X >> 0, cp.diag(X) == 1]),
        "eigenvalue": (cp.lambda_max(C + cp.diag(cp.hstack([x, -x]))), []),
        "nuclear": (cp.normNuc(G - A[:4, :3]) + cp.sum_squares(G), [cp.sigma_max(G) <= 0.6]),
        "hermitian": (cp.imag(H[0, 1]) + cp.real(H[1, 2]), [H >> 0, cp.real(cp.trace(H)) == 1]),
        "geometric mean": (-cp.geo_mean(x), [np.abs(A) @ x <= 1]),
    }[kind]
    return cp.Problem(cp.Minimize(objective), constraints)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "kind",
    [
        "robust", "quadratic", "max cut", "with inequalities", "correlation", "eigenvalue",
        "nuclear", "hermitian", "geometric mean",
    ],
)  # fmt: skip
def test_conic_models_agree_with_clarabel(kind):
    problem, found = conic_model(kind), []
    for solver in (cp.CLARABEL, WLCPSolver()):
        value = problem.solve(solver=solver)
        assert problem.status == "optimal"
        duals = [np.ravel(row.dual_value) for row in problem.constraints]
        found.append((value, np.hstack([[], *duals])))
    assert found[1][0] == pytest.approx(found[0][0], rel=1e-6)
    assert np.allclose(found[1][1], found[0][1], atol=2e-3)


def test_conic_statuses_and_a_second_solve():
    x, radius, solver = cp.Variable(2), cp.Parameter(value=1.0), WLCPSolver()
    assert cp.Problem(cp.Minimize(x[0]), [cp.norm(x) <= 1, x >= 1]).solve(solver=solver) == np.inf
    cone = cp.SOC(x[0], x[1:])
    assert cp.Problem(cp.Minimize(x[1]), [cone]).solve(solver=solver) == -np.inf
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= radius])
    for radius.value in (1.0, 3.0):
        assert problem.solve(solver=solver) == pytest.approx(-radius.value * 2**0.5)
