import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")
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


def test_an_infeasible_problem_has_its_certificate_in_the_dual_values():
    x = cp.Variable(2)
    total, floor = cp.sum(x) == 3, x >= 2
    assert cp.Problem(cp.Minimize(x[0]), [total, floor]).solve(solver=WLCPSolver()) == np.inf
    assert total.dual_value > 0
    assert np.allclose(floor.dual_value, total.dual_value)


@pytest.mark.parametrize("integer", [False, True])
def test_cones_and_integers_are_refused(integer):
    x = cp.Variable(2, integer=integer)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(x) if integer else cp.norm(x)), [x >= 1]).solve(
            solver=WLCPSolver()
        )
