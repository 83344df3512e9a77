import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from tests.oracle import assert_certifies, assert_solves, laplacian, planted
from wlcp_framework import WLCP, BoxLCP, Point, solve

N = 4000


def on_a_random_graph(symmetric, n=N):
    K = sp.random_array((n, n), density=5 / n, rng=np.random.default_rng(0))
    return sp.csr_array((K.T @ K if symmetric else K - K.T) + 0.2 * sp.eye_array(n))


@pytest.mark.parametrize("weighted", [0.0, 0.5])
@pytest.mark.parametrize("symmetric", [True, False])
def test_a_random_graph_needs_no_factorisation(symmetric, weighted):
    M = on_a_random_graph(symmetric)
    q, w, x = planted(M, np.random.default_rng(1), weighted)
    result = solve(WLCP(M, q, w))
    assert_solves(result, M, q, w)
    assert result.x == pytest.approx(x, abs=1e-9)
    assert result.stages[-1] == ("conjugate gradients" if symmetric else "first order")
    assert result.iterations <= 16


def test_a_plane_grid_in_any_order_is_factorised():
    order = np.random.default_rng(0).permutation(90**2)
    M = sp.csr_array(laplacian(90))[order][:, order]
    assert "first order" not in solve(WLCP(M, np.sin(order / 300))).stages


@pytest.mark.parametrize("value", [-1.0, 1e300])
def test_a_poor_start_costs_no_correctness(value):
    M = on_a_random_graph(True, 1600)
    q, w, x = planted(M, np.random.default_rng(1))
    result = solve(WLCP(M, q, w), start=Point(np.full(1600, value), np.ones(1600)))
    assert result.x == pytest.approx(x, abs=1e-7)


def test_a_limit_leaves_the_best_point():
    M = on_a_random_graph(False)
    q, w, _ = planted(M, np.random.default_rng(1))
    result = solve(WLCP(M, q, w), max_iter=3)
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert result.error < 1e-2


def test_steps_that_lead_nowhere_give_way_to_the_other_stages():
    M, q = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array([-1.0, -2.0])
    assert_certifies(solve(WLCP(aslinearoperator(M), q)), M, q)


def test_bounds_on_a_linear_operator():
    M, q = laplacian(30), np.sin(np.arange(900) / 70) / 10
    result = solve(BoxLCP(aslinearoperator(M), q, -1, 0.5))
    assert result.x == pytest.approx(solve(BoxLCP(M, q, -1, 0.5)).x, abs=1e-9)


def test_an_operator_whose_answer_decays_past_rounding():
    M, q = laplacian(50) + 3 * sp.eye_array(2500), -1.0 * (np.arange(2500) < 100)
    result = solve(WLCP(aslinearoperator(M), q))
    assert_solves(result, M, q)
    assert "engine" not in result.stages
