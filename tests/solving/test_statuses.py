"""Problems on which a careless check gives a status that is not true."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from tests.oracle import assert_certifies, assert_solves, matrix, planted
from wlcp_framework import WLCP, BoxLCP, Point, solve
from wlcp_framework.models import QuadraticProgram
from wlcp_plugins import predictor_corrector


def second_differences(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_many_independent_parts_each_in_its_own_unit(seed, warm):
    random = np.random.default_rng(seed)
    M = sp.block_diag([matrix("definite", 6, random) for _ in range(12)], format="csr")
    (q, _, x), units = planted(M, random), np.repeat(10 ** random.uniform(-6, 6, 12), 6)
    start = solve(WLCP(M, units * planted(M, random)[0])) if warm else None
    assert solve(WLCP(M, units * q), start=start).x / units == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize(
    ("M", "q"),
    [([[0, 0], [0, 1]], [-1e-5, 1e5]), ([[1, 0, 0], [0, 1, -1], [0, -1, 1]], [1e6, -1e-6, -1e-6])],
)
def test_a_small_infeasible_part_is_not_overlooked(M, q):
    assert_certifies(solve(WLCP(M, q)), M, np.array(q))


def test_an_ill_conditioned_beam_is_not_called_infeasible():
    line = second_differences(400)
    result = solve(WLCP(line @ line, -np.ones(400)))
    assert result.status in ("solved", "stalled")
    exact = np.linalg.solve(line.toarray(), np.linalg.solve(line.toarray(), np.ones(400)))
    assert result.x == pytest.approx(exact, rel=1e-5)


def test_an_answer_that_is_right_to_rounding_is_solved_though_its_residual_is_not_small():
    n = 30_000
    result = solve(WLCP((n + 1) ** 2 * second_differences(n) / 3, -np.ones(n)))
    position = np.arange(1, n + 1) / (n + 1)
    assert result.solved
    assert result.x == pytest.approx(1.5 * position * (1 - position), rel=1e-7)


@pytest.mark.parametrize(
    "problem",
    [WLCP([[1, -1], [-1, 1]], [0, 0], 1), QuadraticProgram(None, [0], [[1]], 0, None, w=1)],
)
def test_weights_that_are_met_only_at_infinity(problem):
    assert not solve(problem).solved


@pytest.mark.parametrize("A", [np.eye(2), [[1, 0], [1, 1]]])
def test_a_large_cost_does_not_hide_an_unbounded_direction(A):
    assert QuadraticProgram(None, [1e8, -1], A, 0, None).solve().status == "unbounded"


def test_a_large_cost_does_not_hide_infeasibility():
    program = QuadraticProgram(None, [1e6, 1e6], [[1, 1], [1, 1]], [1e-4, -np.inf], [np.inf, 0])
    assert program.solve().status == "infeasible"


def test_a_small_operator_in_bad_units_or_with_no_solution():
    random = np.random.default_rng(0)
    M, (rows, columns) = matrix("definite", 20, random), 10 ** random.uniform(-3, 3, (2, 20))
    q, _, x = planted(M, random)
    result = solve(WLCP(aslinearoperator(rows[:, None] * M * columns), rows * q))
    assert result.x * columns == pytest.approx(x, abs=1e-6)
    M, q = np.array([[0.0, 1], [-1, 0]]), np.array([-1.0, -1])
    assert_certifies(solve(WLCP(aslinearoperator(M), q)), M, q)


@pytest.mark.parametrize("start", [None, Point([1, 1], [1, 1])])
@pytest.mark.parametrize("problem", [WLCP(np.eye(2), [0, 0]), BoxLCP(np.eye(2), [0, 0], -1, 1)])
def test_an_engine_converges_where_all_the_data_is_zero(problem, start):
    result = solve(problem, engine=predictor_corrector(), start=start)
    assert result.solved
    assert result.x == pytest.approx([0, 0], abs=1e-8)


def test_an_answer_that_decays_past_rounding_with_changing_signs():
    line, n = second_differences(900), 900
    M = sp.csr_array(line + 9 * sp.eye_array(n) + sp.eye_array(n, k=7) + sp.eye_array(n, k=-7))
    result = solve(WLCP(M, q := -1.0 * (np.arange(n) < 30)), max_iter=40)
    assert_solves(result, M, q)


def test_a_weight_that_cannot_be_met_is_named():
    result = solve(WLCP([[2, 0], [0, 0]], [-4, 0], [1, 1]))
    assert result.status == "stalled"
    assert "Row 1 has xs = 0 where w is 1." in result.message
