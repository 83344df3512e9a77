"""The properties of "solved" and "infeasible", for each kind of problem that has a matrix."""

import numpy as np
import pytest
import scipy.sparse as sp

from tests.oracle import matrix, planted
from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, Point, solve, solve_batch
from wlcp_framework.models import QuadraticProgram


def in_a_batch(M, q, w):
    batch = solve_batch(M[None], q[None], w)
    return batch.status[0], batch.x[0]


def by(build, **options):
    def route(M, q, w):
        result = solve(build(M, q, w), max_iter=200, **options)
        return result.status, result.x

    return route


def general(M, q, w):
    return GeneralWLCP(-M, np.eye(q.size), None, q, w)


def program(M, q, w):
    return QuadraticProgram(M, q, np.eye(q.size), 0, None, w=w)


ROUTES = {
    "dense": by(WLCP),
    "sparse": by(lambda M, q, w: WLCP(sp.csr_array(M), q, w)),
    "compiled": by(WLCP, compiled=True),
    "general": by(general),
    "program": by(program),
    "compiled program": by(program, compiled=True),
    "batch": in_a_batch,
}


@pytest.fixture(params=ROUTES)
def route(request):
    if "compiled" in request.param:
        pytest.importorskip("numba")
    return ROUTES[request.param]


def with_a_null_vector(random, size):
    """Whole numbers with M = M′ ⪰ 0, y > 0, My = 0 and q′y = 0."""
    n = int(random.choice([2, 3, 6, 12]))
    B, y = random.integers(-3, 4, (n, n + 2)) * 1.0, random.integers(1, 4, n) * 1.0
    y[0] = 1
    B[0] = -(y[1:] @ B[1:])
    q = random.integers(-size, size + 1, n) * 1.0
    q[0] -= q @ y
    return B @ B.T, q


@pytest.mark.parametrize("size", [10, 10**4, 10**8])
def test_weights_with_no_interior_are_never_met(route, size):
    random = np.random.default_rng(size)
    for _ in range(2):
        assert route(*with_a_null_vector(random, size), 1.0)[0] != "solved"


def test_an_unweighted_row_makes_no_room_for_a_weight(route):
    M = np.array([[1.0, -1], [-1, 1]])
    assert route(M, np.array([1e6, -1e6]), np.array([1.0, 0]))[0] != "solved"


def test_a_weight_below_what_doubles_resolve_counts_as_none():
    M = matrix("definite", 10, random := np.random.default_rng(0))
    q, _, x = planted(M, random)
    assert solve(WLCP(M, q, 1e-40)).solved
    assert solve(WLCP(M, q, 1e-40)).x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("beside", [0.0, 1e9])
def test_a_small_contradiction_is_never_solved_whatever_stands_beside_it(route, beside):
    random = np.random.default_rng(1)
    for _ in range(3):
        M, q = with_a_null_vector(random, 100)
        q[0] -= 2.0**-10
        M = sp.block_diag([M, np.eye(30)]).toarray()
        status, _ = route(M, np.r_[q, -beside * random.random(30)], 0.0)
        assert status in ("infeasible", "unbounded")


@pytest.mark.parametrize("ground", [2.0**-30, 2.0**-43, 2.0**-49])
def test_a_definite_matrix_is_never_infeasible_or_unbounded(route, ground):
    n = 40
    M = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    M[0, 0], M[-1, -1] = 1 + ground, 1
    status, x = route(M, -np.ones(n), 0.0)
    assert status not in ("infeasible", "unbounded")
    assert status != "solved" or x[0] == pytest.approx(n / ground, rel=1e-6)


@pytest.mark.parametrize("weight", [0.0, 1.0, 1e-12])
def test_units_and_independent_rows_change_nothing(route, weight):
    random = np.random.default_rng(2)
    for _ in range(3):
        A = random.normal(size=(10, 10))
        M = A @ A.T + np.eye(10)
        q, w, x = planted(M, random, weighted=0.5 * (weight == 1))
        w = w if weight == 1 else np.full(10, weight)
        units = 2.0 ** random.integers(-15, 16, 10)
        both = sp.block_diag([units[:, None] * M * units, np.eye(3)]).toarray()
        status, found = route(both, np.r_[units * q, -1e12, 1e-12, -1e-12], np.r_[w, 0, 0, 0])
        assert status == "solved"
        assert found[:10] * units == pytest.approx(x, abs=1e-7)
        assert found[10:] == pytest.approx([1e12, 0, 1e-12], rel=1e-8, abs=0)


@pytest.mark.parametrize("origin", [0.0, 2.0**24, -(2.0**36)])
@pytest.mark.parametrize("way", ["box", "compiled", "program", "batch"])
def test_moving_the_origin_moves_the_answer(way, origin):
    random = np.random.default_rng(3)
    for _ in range(5):
        B, place = random.integers(-3, 4, (20, 10)) * 1.0, random.integers(0, 3, 20)
        M = B @ B.T + np.eye(20)
        x = origin + np.choose(place, [random.integers(1, 8, 20), 0, 8])
        q = np.choose(place, [0, 3, -3]) - M @ x
        if way == "batch":
            found = solve_batch(M, q[None], lower=origin, upper=origin + 8)
        elif way == "program":
            found = solve(QuadraticProgram(M, q, bounds=(origin, origin + 8)))
        else:
            found = solve(BoxLCP(M, q, origin, origin + 8), compiled=way == "compiled")
        assert np.all(found.solved)
        assert found.x.ravel() - origin == pytest.approx(x - origin, abs=1e-4)


@pytest.mark.parametrize(("noise", "solved"), [(1e-16, True), (1e-11, False)])
def test_noise_in_q_is_excused_only_at_the_level_of_rounding(noise, solved):
    random = np.random.default_rng(4)
    M = sp.block_diag([matrix("definite", 40, random), [[1, -1], [-1, 1]]]).toarray()
    M[:40, 40:] = 0.1 * random.normal(size=(40, 2))
    assert solve(WLCP(M, np.r_[random.normal(size=40), -noise, -noise])).solved is solved


def test_a_certificate_that_holds_only_to_rounding_is_a_stall_that_says_so():
    random = np.random.default_rng(5)
    A, y = random.normal(size=(30, 20)), random.uniform(0.5, 1, 30)
    A -= np.outer(y, y @ A) / (y @ y)
    for problem, finding in (
        (WLCP(A @ A.T, -np.ones(30)), "seems infeasible"),
        (QuadraticProgram(A @ A.T, -np.ones(30), bounds=(0, None)), "seems to fall without end"),
    ):
        result = solve(problem)
        assert result.status == "stalled"
        assert finding in result.message
        assert np.abs(result.certificate @ A).max() < 1e-6


def test_a_compiled_solve_leaves_nothing_that_changes_a_later_one():
    pytest.importorskip("numba")
    random = np.random.default_rng(6)
    M = matrix("definite", 12, random)
    problem = WLCP(M, planted(M, random)[0])
    before = solve(problem)
    solve(problem, compiled=True)
    assert solve(problem) == before


@pytest.mark.parametrize("limit", [0, 1, 3, 30])
def test_an_unsolved_result_is_no_worse_than_its_start(limit):
    random = np.random.default_rng(7)
    for _ in range(5):
        M, q = with_a_null_vector(random, 100)
        problem, x = WLCP(M, q, 1), random.random(q.size)
        result = solve(problem, start=x, max_iter=limit)
        assert result.error <= problem.error(Point(x, x))
        assert solve(problem, max_iter=limit).error <= problem.error(problem.start())


@pytest.mark.parametrize("n", [100, 1000, 3000])
def test_a_beam_whose_deflection_is_right_is_solved(n):
    line = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n))
    result = solve(BoxLCP(line @ line * (n + 1.0) ** 4, np.ones(n), -1, None))
    t = np.arange(1, n + 1) / (n + 1)
    assert result.solved
    assert result.x == pytest.approx(-(t - 2 * t**3 + t**4) / 24, rel=2e-4)
