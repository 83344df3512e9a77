"""Data of very different sizes, judged in exact arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator

from tests import exact
from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, Result, solve, solve_batch
from wlcp_framework.models import QuadraticProgram
from wlcp_plugins import predictor_corrector


def monotone(random):
    n = int(random.integers(2, 9))
    A, K = random.integers(-2, 3, (n, random.integers(0, n))), random.integers(-2, 3, (n, n))
    skew = np.triu(K, 1) - np.triu(K, 1).T
    return (A @ A.T + skew * random.integers(2)).astype(float), random.integers(-3, 4, n) * 1.0


def one_outlier(random):
    M, q = monotone(random)
    q[random.integers(q.size)] = random.choice([-1, 1]) * 10.0 ** random.integers(9, 19)
    return M, q


def every_size(random):
    M, q = monotone(random)
    return M, q * 10 ** random.uniform(-12, 18, q.size)


def in_bad_units(random):
    M, q = one_outlier(random)
    rows, columns = 2.0 ** random.integers(-20, 21, (2, q.size))
    return rows[:, None] * M * columns, rows * q


def by_batch(M, q):
    batch = solve_batch(M[None], q[None])
    return batch.unsolved.get(0) or Result(
        batch.x[0], batch.s[0], status="solved", iterations=0, error=0.0
    )


ROUTES = {
    "dense": lambda M, q: solve(WLCP(M, q)),
    "sparse": lambda M, q: solve(WLCP(sp.csr_array(M), q)),
    "box": lambda M, q: solve(BoxLCP(M, q, 0, None)),
    "batch": by_batch,
}


def is_decided(result, M, q):
    if result.solved:
        assert exact.solves(M, q, result.x)
        terms = np.abs(M) @ result.x + np.abs(q)
        assert (np.abs(result.s - (M @ result.x + q)) <= 2e-9 * terms).all()
    if result.status == "infeasible":
        assert exact.certifies(M, q, result.certificate)
    return result.status in ("solved", "infeasible")


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("family", [one_outlier, every_size, in_bad_units])
def test_no_verdict_is_false_and_nearly_all_are_given(family, route):
    random = np.random.default_rng(list(ROUTES).index(route))
    problems = [family(random) for _ in range(40)]
    assert sum(is_decided(ROUTES[route](*data), *data) for data in problems) >= 38


@pytest.mark.parametrize("family", [one_outlier, every_size])
def test_an_engine_an_operator_and_the_general_form_give_no_false_verdict(family):
    random, solved = np.random.default_rng(9), 0
    for M, q in (family(random) for _ in range(15)):
        results = (
            solve(WLCP(M, q), engine=predictor_corrector(), max_iter=60),
            solve(WLCP(aslinearoperator(M), q)),
            solve(GeneralWLCP(M, -np.eye(q.size), None, -q)),
        )
        assert all(exact.solves(M, q, result.x) for result in results if result.solved)
        solved += sum(result.solved for result in results)
    assert solved >= 15


@pytest.mark.parametrize(
    ("M", "q", "status"),
    [
        ([[0, 1], [-1, 0]], [1e10, -1], "infeasible"),
        (np.zeros((3, 3)), [1e20, -3, 0], "infeasible"),
        ([[0, 1, -2, 0], [-1, 0, 2, -2], [2, -2, 0, 0], [0, 2, 0, 0]], [1e12, 2, 0, -2], "solved"),
        ([[1, -1], [-1, 1 + 1e-14]], [-1, -1], "solved"),
        ([[1, -1], [-1, 1 + 1e-15]], [-1, -1], "solved"),
        ([[1, -1], [-1, 1 + 2**-52]], [-1, -1], "stalled"),
    ],
)
@pytest.mark.parametrize("route", ROUTES)
def test_known_verdicts(M, q, status, route):
    M, q = np.array(M, float), np.array(q, float)
    result = ROUTES[route](M, q)
    assert result.status == status
    is_decided(result, M, q)
    if not result.solved:
        assert result.s == pytest.approx(M @ result.x + q, abs=0.1)


@pytest.mark.parametrize("size", [7e-9, 3e-11])
@pytest.mark.parametrize("n", [6, 90])
def test_tiny_entries_do_not_hide_a_certificate(size, n):
    random = np.random.default_rng(n)
    M = random.integers(-4, 5, (n, n)) * np.where(random.random((n, n)) < 0.3, size, 1.0)
    q = random.normal(size=n)
    M[0], M[1], M[2], q[:3] = M[0] * (np.arange(n) % 2), M[1] * (1 - np.arange(n) % 2), 0, -1
    M[2] = -M[0] - M[1]
    result = solve(WLCP(M, q))
    assert result.status == "infeasible"
    assert exact.certifies(M, q, result.certificate)


@pytest.mark.parametrize("bound", [1e11, 1e12])
@pytest.mark.parametrize("seed", range(12))
def test_linear_programs_with_far_bounds(seed, bound):
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 30), random.integers(3, 50)
    A, x, c = random.normal(size=(m, n)), random.random(n), random.normal(size=n)
    c = c if seed % 2 else np.abs(c) - A.T @ random.random(m)  # The bounds bind, or do not.
    low = 0.0 if seed % 3 or not seed % 2 else -bound
    rows, upper = np.vstack([A, np.eye(n)]), np.r_[A @ x + random.random(m), np.full(n, bound)]
    answer = QuadraticProgram(
        None, c, rows, np.r_[np.full(m, -np.inf), np.full(n, low)], upper
    ).solve()
    assert answer.status == "solved"
    unit = bound if np.abs(answer.x).max() > 1e6 else 1.0
    peer = linprog(c, A, upper[:m] / unit, bounds=(low / unit, bound / unit))
    assert answer.objective == pytest.approx(peer.fun * unit, rel=1e-7)


def test_the_ends_of_the_doubles_give_a_status():
    M, q = 1e-300 * np.array([[2.0, 1], [1, 2]]), np.array([-1e300, 1e300])
    problems = WLCP(M, q), WLCP(M, q, 1), BoxLCP(M, q, 0, None), QuadraticProgram(M, q)
    assert [solve(problem).status for problem in problems] == ["stalled"] * 4


def unit_triangular(n, random):
    return np.eye(n) + np.tril(random.integers(-1, 2, (n, n)), -1)


@pytest.mark.parametrize("kind", ["definite", "permuted"])
def test_small_ill_conditioned_matrices(kind):
    random = np.random.default_rng(0)
    for n in random.integers(5, 40, 40):
        L, order = unit_triangular(n, random), random.permutation(n)
        M = L @ L.T if kind == "definite" else (2 * L - np.eye(n))[np.ix_(order, order)]
        q = random.integers(-3, 4, n) * 1.0
        result = solve(WLCP(M, q))
        assert result.solved
        assert exact.solves(M, q, result.x)


def test_a_far_bound_that_is_reached_excuses_little_more_than_its_rounding():
    M = np.array([[0.0, -1, 0, 0], [1, 0, 2, -1], [0, -2, 0, 0], [0, 1, 0, 0]])
    upper = [np.inf, np.inf, np.inf, 1e11]
    result = solve(BoxLCP(M, [-1e-7, -2, -0.1, -1], [0, -1e5, -1e16, -np.inf], upper))
    assert result.solved and result.x[3] == 1e11
    assert result.x[2] == pytest.approx(5e10 + 1, abs=0.01)
