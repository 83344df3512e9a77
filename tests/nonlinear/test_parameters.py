"""`with_data`, and derivatives in the parameters."""

import numpy as np
import pytest
import scipy.sparse as sp

from tests.adapters import mcp_cases as cases
from tests.adapters.mcp_cases import LOWER, THETA, UPPER, WEIGHTS, chain
from wlcp_framework import DenseSolver, InputError, LinearSolver, NonlinearMCP, solve
from wlcp_framework.analysis import derivatives, sensitivity
from wlcp_framework.nonlinear import structure

F = cases.coupled(cases.COUPLING)


def by_parameters(x, theta):
    matrix = -(1 + theta[1, 0] ** 2) * np.eye(6)
    matrix[:, 3] -= 2 * theta[1, 0] * theta.ravel()
    return matrix


FORMS = {
    "differences": None,
    "dense": by_parameters,
    "sparse": lambda x, theta: sp.coo_array(by_parameters(x, theta)),
    "unflattened": lambda x, theta: by_parameters(x, theta).reshape(6, 2, 3),
}


def coupled(**options):
    return NonlinearMCP(F, np.ones(6), parameters=THETA, lower=LOWER, upper=UPPER, **options)


def recorded(monkeypatch, module, name):
    calls = []
    function = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
def test_both_products_agree_with_solving_again(w, form):
    problem = coupled(w=w, parameter_jacobian=FORMS[form])
    derivative = sensitivity(problem, solve(problem))
    slopes = cases.slopes(w)
    rates = np.array([[1.0, 2, -1], [3, 0, 1]])
    gradient = np.arange(6.0)
    assert derivative.jvp(dparameters=rates) == pytest.approx(
        (slopes * rates).sum((1, 2)), abs=1e-6
    )
    assert derivative.vjp(gradient).dparameters == pytest.approx(slopes.T.dot(gradient).T, abs=1e-6)


def test_all_products_take_one_factorisation(monkeypatch):
    class Refusing(LinearSolver):
        allowed = True

        def analyze(self, matrix):
            assert self.allowed
            return DenseSolver().analyze(matrix)

    problem = coupled(linear_solver=Refusing())
    result = solve(problem)
    problem.linear_solver.allowed = False
    factorisations = recorded(monkeypatch, derivatives, "TwoWayLU")
    derivative = sensitivity(problem, result)
    pushed = derivative.jvp(dparameters=1.0)
    assert derivative.vjp(np.ones(6)).dparameters.sum() == pytest.approx(pushed.sum())
    assert len(factorisations) == 1


@pytest.mark.parametrize(
    ("answer", "theta", "slope"),
    [
        (lambda t: 2 + t, 1e-14, 1.0),
        (lambda t: 30 + np.log(t), 1e-9, 1e9),
        (lambda t: 2 + np.sin(1e8 * t), 0.0, 1e8),
        (lambda t: 2 + np.tanh(t - 1e7), 1e7, 1.0),
        (lambda t: np.sqrt(t), 1e12, 5e-7),
        (lambda t: 1 + t + t**2.5, 0.0, 1.0),
        (lambda t: 1 + t**2, 0.0, 0.0),
    ],
)
def test_differences_find_the_scale_of_a_parameter(answer, theta, slope):
    problem = NonlinearMCP(lambda x, t: x - answer(t), [1.0], parameters=theta)
    found = sensitivity(problem, solve(problem)).vjp([1.0]).dparameters
    assert found.shape == ()
    assert found == pytest.approx(slope, rel=1e-5, abs=1e-10)


def test_a_copy_with_other_data_is_the_problem_built_anew_and_leaves_the_first_alone():
    first = coupled()
    before = solve(first).x
    data = {"parameters": 2 * THETA, "lower": LOWER - 1, "upper": UPPER + 1, "w": np.eye(6)[1]}
    copy = first.with_data(x0=np.full(6, 2.0), **data)
    assert solve(copy).x == pytest.approx(solve(NonlinearMCP(F, np.ones(6), **data)).x)
    assert np.array_equal(solve(first).x, before)


def test_copies_share_the_ordering_and_the_colouring(monkeypatch):
    orderings = recorded(monkeypatch, structure, "BandOrder")
    colourings = recorded(monkeypatch, structure, "coloured")
    theta = np.sin(np.arange(300.0))
    sparsity = sum(np.roll(np.eye(300), k, 0) for k in (-1, 0, 1))
    problem = NonlinearMCP(chain, np.zeros(300), parameters=theta, sparsity=sparsity)
    result = None
    for factor in (1, 2, 3):
        result = solve(problem.with_data(parameters=factor * theta), start=result)
        assert abs(np.minimum(result.x, chain(result.x, factor * theta))).max() < 1e-8
    assert len(orderings) == len(colourings) == 1


def test_bad_parameters_are_named():
    problem = coupled()
    result = solve(problem)
    derivative = sensitivity(problem, result)
    with pytest.raises(InputError, match=r"shape \(2, 3\), but they have \(6,\)"):
        problem.with_data(parameters=np.ones(6))
    with pytest.raises(InputError, match=r"parameters\[0, 1\] is inf"):
        problem.with_data(parameters=[[0, np.inf, 0], [0, 0, 0]])
    with pytest.raises(InputError, match="has no parameters"):
        NonlinearMCP(np.exp, [1.0]).with_data(parameters=1.0)
    with pytest.raises(InputError, match=r"dparameters must have the shape \(2, 3\)"):
        derivative.jvp(dparameters=np.ones(3))
    with pytest.raises(InputError, match="rates must be finite"):
        derivative.jvp(dparameters=np.nan)
    with pytest.raises(InputError, match="does not solve this problem"):
        sensitivity(problem.with_data(parameters=1.001 * THETA), result)
    with pytest.raises(InputError, match=r"must return a matrix of shape \(6, 6\)"):
        sensitivity(coupled(parameter_jacobian=lambda x, t: t), result).vjp(np.ones(6))
    undefined = coupled(parameter_jacobian=lambda x, t: np.full((6, 6), np.nan))
    with pytest.raises(InputError, match=r"F\[0\] has no finite derivative in parameter 0"):
        sensitivity(undefined, result).vjp(np.ones(6))
