import numpy as np
import pytest
import scipy.sparse as sp

from tests.oracle import assert_certifies, assert_solves, laplacian, matrix, planted
from wlcp_framework import WLCP, BoxLCP, solve
from wlcp_plugins import predictor_corrector


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("n", [0, 3])
def test_nonnegative_q_needs_no_iteration(n):
    result = solve(WLCP(-np.ones((n, n)), np.arange(n)))
    assert (result.status, result.iterations, result.stages) == ("solved", 0, ("presolve",))
    assert result.x.tolist() == [0] * n


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
def test_the_hard_csizmadia_variant_in_any_order(storage, random):
    n, order = 1000, random.permutation(1000)
    M = (np.eye(n) - np.tril(np.ones((n, n)), -1))[np.ix_(order, order)]
    x = 1.0 - order % 2
    assert solve(WLCP(storage(M), 1 - x - M @ x)).x.tolist() == x.tolist()


def test_independent_parts_are_each_solved_at_their_own_size(random):
    M = matrix("definite", 10, random)
    q, _, x = planted(M, random)
    result = solve(WLCP(sp.block_diag([M, M]), np.r_[q, 1e-14 * q]))
    assert result.x == pytest.approx(np.r_[x, 1e-14 * x], rel=1e-9, abs=0)


def test_a_block_with_many_solutions_does_not_doom_the_next():
    M, q = np.array([[0.0, 0], [1, 0]]), np.array([0.0, -1])
    assert_solves(solve(WLCP(M, q)), M, q)


def test_an_outlier_in_q_does_not_blunt_the_rest(random):
    M = matrix("definite", 20, random)
    q, _, x = planted(M, random)
    q[np.argmin(x)] = 1e14
    assert solve(WLCP(M, q)).x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("units", [1e-150, 1e150])
@pytest.mark.parametrize("in_matrix", [False, True])
def test_data_near_the_ends_of_the_doubles(units, in_matrix, random):
    M = matrix("definite", 10, random)
    q, _, x = planted(M, random)
    result = solve(WLCP(M * (units if in_matrix else 1), q * units))
    assert result.x / (1 if in_matrix else units) == pytest.approx(x, abs=1e-9)


def test_the_polish_gives_exact_zeros(random):
    M = matrix("singular", 60, random)
    result = solve(WLCP(M, planted(M, random, degenerate=0.3)[0]))
    assert "polish" in result.stages
    assert not (result.x * result.s).any()


def test_a_solution_far_larger_than_the_data():
    M, q = np.array([[1, -1], [-1, 1 + 1e-6]]), np.array([-1.0, -1])
    assert solve(WLCP(M, q)).x == pytest.approx([2e6 + 1, 2e6], rel=1e-6)


@pytest.mark.parametrize("n", [5, 300])
def test_a_dense_infeasible_problem_gets_a_certificate(n, random):
    y, A = random.integers(1, 4, n) * 1.0, random.integers(-3, 4, (n, n)) * 1.0
    y[0] = 3
    A[1:] *= 3
    A[0] = -(y[1:] @ A[1:]) / 3
    M, q = A @ A.T, random.normal(size=n)
    q -= y * (q @ y + 1) / (y @ y)
    assert_certifies(solve(WLCP(M, q)), M, q)


@pytest.mark.parametrize(("M", "q", "w"), [([[0, 1], [0, 1]], [-2, -1], 0), ([[0]], [0], 1)])
def test_feasible_with_no_solution_is_a_stall(M, q, w):
    result = solve(WLCP(M, q, w))
    assert (result.status, result.certificate) == ("stalled", None)


@pytest.mark.parametrize(("rows", "columns"), [(3, 4), (30, 20), (60, 60)])
def test_bimatrix_games(rows, columns, random):
    A, B = 1 + random.random((rows, columns)), 1 + random.random((columns, rows))
    M, q = sp.block_array([[None, A], [B, None]]).toarray(), -np.ones(rows + columns)
    assert_solves(solve(WLCP(M, q)), M, q)


@pytest.mark.parametrize("spread", ["zero", "positive", "half", "nine decades"])
@pytest.mark.parametrize("skew", [0, 10])
def test_the_default_engine_alone_on_monotone_problems(skew, spread, random):
    n = 400
    M = matrix("singular", n, random) / n + skew * matrix("skew", n, random)
    q, u = random.random(n) - M @ random.random(n), random.random(n)
    w = {"zero": 0 * u, "positive": u, "half": u * (u > 0.5), "nine decades": 10 ** (9 * u - 6)}
    result = solve(WLCP(M, q, w[spread]), engine=predictor_corrector())
    assert_solves(result, M, q, w[spread])
    assert result.iterations <= 30
    assert result.stages == ("engine",)


@pytest.mark.parametrize("weighted", [0.0, 1.0])
def test_the_dense_first_guess_agrees_with_the_engine(weighted, random):
    M = matrix("definite", 600, random)
    q, w, _ = planted(M, random, weighted)
    fast, plain = (solve(WLCP(M, q, w), engine=e) for e in (None, predictor_corrector()))
    assert fast.stages == ("first guess",)
    assert fast.x == pytest.approx(plain.x, abs=1e-6)


@pytest.mark.parametrize("upper", [np.inf, 5.0])
def test_the_grid_first_guess_agrees_with_the_engine(upper):
    q = np.sin(np.arange(3600) / 300) / 10
    problem = BoxLCP(laplacian(60), q, 0, upper)
    fast, plain = solve(problem), solve(problem, engine=predictor_corrector(), tol=1e-12)
    assert fast.stages == ("active set", "factorisation")
    assert fast.x == pytest.approx(plain.x, abs=1e-6)


@pytest.mark.parametrize("weight", [0.0, 0.1])
@pytest.mark.parametrize("kind", ["banded", "dense", "grid"])
def test_a_sequence_of_warm_starts_agrees_with_cold_solves_in_fewer_steps(kind, weight, random):
    M = {
        "banded": sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(100, 100)),
        "dense": matrix("definite", 100, random),
        "grid": laplacian(10),
    }[kind]
    problem = WLCP(M, random.normal(size=100), weight)
    warm = solve(problem)
    for _ in range(5):
        problem = problem.with_data(q=problem.q + 0.02 * random.normal(size=100))
        warm, cold = solve(problem, start=warm), solve(problem)
        assert warm.x == pytest.approx(cold.x, abs=1e-8)
        assert warm.iterations < cold.iterations
        assert "engine" not in warm.stages


@pytest.mark.parametrize("rank", [30, 250])
def test_a_working_set_solves_a_large_singular_problem(rank, random):
    A = random.normal(size=(600, rank))
    M = A @ A.T / rank
    q = random.random(600) / 2 - M @ random.random(600)
    result = solve(WLCP(M, q))
    assert_solves(result, M, q)
    assert "working set" in result.stages
