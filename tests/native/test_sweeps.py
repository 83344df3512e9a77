"""Over-relaxation and the tridiagonal step, alone."""

import numpy as np
import pytest
import scipy.sparse as sp

from tests.oracle import assert_solves, box_error, laplacian, planted
from wlcp_framework import WLCP, BoxLCP, solve
from wlcp_framework.methods.shortcuts.sweeps import Sweeps
from wlcp_framework.methods.shortcuts.tridiagonal import TridiagonalSteps


def swept(problem, **options):
    return solve(problem, method=Sweeps(), compiled=True, **options)


@pytest.mark.parametrize("drift", [0.0, 0.3, 0.9])
@pytest.mark.parametrize("weighted", [0.0, 0.5])
def test_grids_with_drift_and_weights(drift, weighted):
    M = laplacian(30)
    M = M + drift * (sp.triu(M, 1) - sp.tril(M, -1))
    q, w, x = planted(M, np.random.default_rng(0), weighted, degenerate=0.1)
    result = swept(WLCP(M, q, w))
    assert_solves(result, M, q, w)
    np.testing.assert_allclose(result.x, x, atol=1e-6)


def test_two_obstacles():
    M, q = laplacian(40), 0.1 * np.sin(np.arange(1600) / 200)
    result = swept(BoxLCP(M, q, -1, 0.5))
    assert result.solved
    assert (result.x.min(), result.x.max()) == (-1, 0.5)
    assert box_error(M, q, -1, 0.5, result.x) <= 1e-9


def test_a_matrix_that_does_not_suit_is_soon_left_to_other_methods():
    M = laplacian(30)
    M = sp.csr_array(M + 8 * (sp.triu(M, 1) - sp.tril(M, -1)))
    q = planted(M, np.random.default_rng(0))[0]
    given_up = swept(WLCP(M, q))
    assert given_up.status == "stalled"
    assert given_up.iterations <= 2
    assert_solves(solve(WLCP(M, q), compiled=True), M, q)


@pytest.mark.parametrize("upper", [np.inf, 0.3])
def test_tridiagonal_steps_follow_a_moving_load(upper):
    M = sp.diags_array([-1.2, 2.5, -0.8], offsets=[-1, 0, 1], shape=(300, 300))
    loads = [np.sin(np.arange(300) / 20 + step / 10) for step in range(5)]
    result = solve(BoxLCP(M, loads[0], 0, upper))
    for q in loads[1:]:
        result = solve(BoxLCP(M, q, 0, upper), method=TridiagonalSteps(), start=result)
        assert result.solved
        assert box_error(M.tocsr(), q, 0, upper, result.x) <= 1e-13


@pytest.mark.parametrize("compiled", [False, True])
def test_a_cold_step_whose_tail_falls_by_many_decades_takes_few_iterations(compiled):
    M = sp.diags_array([-1.0, 2.05, -1.0], offsets=[-1, 0, 1], shape=(1000, 1000))
    q = np.r_[np.full(250, 0.3), -2.5, np.zeros(749)]
    result = solve(WLCP(M, q), compiled=compiled)
    assert_solves(result, M, q)
    assert result.iterations <= 10
    assert 0 < result.x[-1] < 1e-50
