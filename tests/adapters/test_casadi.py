import pickle

import numpy as np
import pytest

from tests.adapters import mcp_cases as cases
from tests.adapters.mcp_cases import LOWER, THETA, UPPER, WEIGHTS
from wlcp_framework import InputError, InputTypeError, solve
from wlcp_framework.analysis import sensitivity

casadi = pytest.importorskip("casadi")

from wlcp_framework.adapters.casadi import casadi_mcp  # noqa: E402


@pytest.mark.parametrize("kind", ["SX", "MX"])
@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
def test_the_answer_and_its_gradient_in_a_matrix_of_parameters(w, kind):
    x = getattr(casadi, kind).sym("x", 6)
    p = getattr(casadi, kind).sym("p", 2, 3)
    F = casadi.DM(cases.COUPLING) @ x + x**3 - casadi.vec(p.T) * (1 + p[1, 0] ** 2)
    problem = casadi_mcp(F, x, p, np.ones(6), 2 * THETA, lower=LOWER, upper=UPPER, w=w)
    problem = pickle.loads(pickle.dumps(problem.with_data(parameters=THETA)))
    result = solve(problem)
    assert result.x == pytest.approx(cases.answer(THETA, w), abs=1e-8)
    gradient = sensitivity(problem, result).vjp(np.ones(6)).dparameters
    assert gradient == pytest.approx(cases.slopes(w).sum(axis=0), abs=1e-6)


def test_both_jacobians_are_sparse():
    x = casadi.SX.sym("x", 200)
    p = casadi.SX.sym("p", 200)
    theta = np.sin(np.arange(200.0))
    F = 3 * x - casadi.vertcat(x[-1], x[:-1]) - casadi.vertcat(x[1:], x[0]) + x**3 - p
    problem = casadi_mcp(F, x, p, np.zeros(200), theta)
    result = solve(problem)
    assert problem.jacobian(result.x, theta).nnz == 600
    assert problem.parameter_jacobian(result.x, theta).nnz == 200
    gradient = sensitivity(problem, result).vjp(np.ones(200)).dparameters
    assert gradient == pytest.approx(cases.chain_gradient(result.x))


def test_bad_input_is_named():
    x = casadi.SX.sym("x", 2)
    p = casadi.SX.sym("p")
    with pytest.raises(InputTypeError, match="x must be CasADi symbols"):
        casadi_mcp(x - p, 2 * x, p, [1, 1], 1)
    with pytest.raises(InputTypeError, match="all SX or all MX"):
        casadi_mcp(x, x, casadi.MX.sym("p"), [1, 1], 1)
    with pytest.raises(InputError, match="F must have 2 entries"):
        casadi_mcp(p, x, p, [1, 1], 1)
    with pytest.raises(InputError, match="parameters must have 1 entries"):
        casadi_mcp(x - p, x, p, [1, 1], [1, 2])
    with pytest.raises(InputError, match="must be finite"):
        casadi_mcp(x - p, x, p, [1, 1], np.inf)
    with pytest.raises(InputError, match="x and p alone"):
        casadi_mcp(x - casadi.SX.sym("other"), x, p, [1, 1], 1)
