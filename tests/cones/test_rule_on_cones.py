"""The properties of "solved" and "infeasible" on products of cones, by plain NumPy."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from tests.cones.oracle import identity, length, outside, product_error
from wlcp_framework import ConeLCP, Free, Point, Semidefinite, solve
from wlcp_framework.analysis import sensitivity
from wlcp_framework.models import ConicProgram
from wlcp_framework.testing.cones import infeasible_cone_lcp, planted_cone_lcp

LISTS = (
    [Semidefinite(4)],
    [Semidefinite(2), Semidefinite(2), 4, 1, Free(2)],
    [3, Semidefinite(1), 2, Semidefinite(3)],
)
every_list = pytest.mark.parametrize("cones", LISTS, ids=["matrix", "mixed", "small"])
WEIGHTS = {
    "none": {},
    "commuting": {"weighted": True, "commuting": True},
    "not commuting": {"weighted": True},
}


def assert_solves(problem, result):
    assert result.solved, result.message
    s = problem.M @ result.x + problem.q
    assert outside(problem.cones, result.x, free=True) <= 1e-9
    assert outside(problem.cones, s) <= 1e-8
    assert product_error(problem.cones, result.x, s, problem.w) <= 1e-7


def with_a_null_vector(cones, random, size):
    """Whole numbers with M = M′ ⪰ 0, Me = 0 and q′e = 0, so that no s is inside the cones."""
    e = identity(cones)
    B = random.integers(-3, 4, (e.size, e.size + 2)) * 1.0
    B[0] -= e @ B
    q = random.integers(-size, size + 1, e.size) * 1.0
    q[0] -= q @ e
    return B @ B.T, q


@every_list
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(("rank", "skew"), [(None, 1.0), (3, 0.0), (0, 1.0)])
def test_planted_solutions_are_found(cones, weights, rank, skew):
    for seed in range(2):
        options = WEIGHTS[weights] | {"rank": rank, "skew": skew}
        problem, x = planted_cone_lcp(length(cones), seed, cones=cones, **options)
        assert_solves(problem, result := solve(problem))
        assert rank is not None or result.x == pytest.approx(x, abs=1e-6)
        assert_solves(problem, solve(ConeLCP(sp.csr_array(problem.M), problem.q, cones, problem.w)))


@every_list
def test_a_certificate_on_the_boundary_that_was_rounded_is_found(cones):
    problem = infeasible_cone_lcp(length(cones), 1, cones=cones)[0]
    result = solve(problem)
    assert result.status == "infeasible" or "seems infeasible" in result.message
    y = result.certificate
    assert problem.q @ y < -1e-3
    assert max(outside(cones, y, free=True), outside(cones, -problem.M.T @ y)) <= 1e-10


@every_list
def test_a_small_contradiction_is_proved_whatever_stands_beside_it(cones):
    M, q = with_a_null_vector(cones, np.random.default_rng(0), 100)
    q[0] -= 2.0**-10
    both = scipy.linalg.block_diag(M, np.eye(3))
    result = solve(ConeLCP(both, np.r_[q, -1e9, 2e9, 0], [*cones, 3]))
    assert result.status == "infeasible"
    assert result.certificate[: q.size] == pytest.approx(identity(cones), abs=1e-9)


@pytest.mark.parametrize(("cones", "size"), list(zip(LISTS, (10, 10**4, 10**8), strict=True)))
def test_weights_with_no_interior_are_never_met(cones, size):
    M, q = with_a_null_vector(cones, np.random.default_rng(size), size)
    assert not solve(ConeLCP(M, q, cones, 1), max_iter=80).solved
    assert not solve(ConicProgram(None, 0 * q, -M, q, cones, 1), max_iter=80).solved


def test_an_unweighted_cone_makes_no_room_for_a_weight():
    M = np.kron([[1.0, -1], [-1, 1]], np.eye(3))
    q = 1e6 * np.array([3, 1, 2, -3, -1, -2])
    for cone in (3, Semidefinite(2)):
        w = np.r_[identity([cone]), 0, 0, 0]
        assert not solve(ConeLCP(M, q, [cone, cone], w), max_iter=80).solved


@pytest.mark.parametrize("ground", [2.0**-20, 2.0**-43])
def test_a_definite_matrix_is_never_infeasible(ground):
    cones = LISTS[1]
    M, _ = with_a_null_vector(cones, np.random.default_rng(1), 1)
    M += ground * 256 * np.eye(len(M))
    result = solve(ConeLCP(M, -identity(cones), cones), max_iter=100)
    assert result.status != "infeasible"
    assert not result.solved or 256 * ground * result.x == pytest.approx(identity(cones), abs=1e-5)


@every_list
@pytest.mark.parametrize("weights", WEIGHTS)
def test_units_and_independent_cones_change_nothing(cones, weights):
    problem, x = planted_cone_lcp(length(cones), 2, cones=cones, **WEIGHTS[weights])
    factors = 2.0 ** np.random.default_rng(2).integers(-15, 16, len(cones))
    units = np.repeat(factors, [length([cone]) for cone in cones])
    M = scipy.linalg.block_diag(units[:, None] * problem.M * units, np.eye(4))
    q = np.r_[units * problem.q, -1e12, -1e-12, 2e-12, 0]
    result = solve(ConeLCP(M, q, [*cones, 1, 3], np.r_[problem.w, np.zeros(4)]))
    assert result.solved
    assert result.x[:-4] * units == pytest.approx(x, abs=1e-6)
    assert result.x[-4:] == pytest.approx([1e12, 1.5e-12, -1.5e-12, 0], rel=1e-7, abs=1e-20)


@every_list
@pytest.mark.parametrize("weight", [1e-12, 1e-40])
def test_a_tiny_weight_gives_the_unweighted_solution(cones, weight):
    problem, x = planted_cone_lcp(length(cones), 1, cones=cones, degenerate=0)
    result = solve(ConeLCP(problem.M, problem.q, cones, weight))
    assert result.solved
    assert result.x == pytest.approx(x, abs=1e-8)


def test_a_weight_is_met_beside_a_huge_slack():
    result = solve(ConeLCP(np.eye(3), [1e13, 0, 0], [3], 1))
    assert result.x == pytest.approx([1e-13, 0, 0], rel=1e-9, abs=1e-25)


@every_list
def test_the_verdict_depends_on_the_point_alone_and_refuses_a_wrong_one(cones):
    problem, x = planted_cone_lcp(length(cones), 3, cones=cones, weighted=True)
    assert problem.error(Point(x, 0 * x)) <= 1e-9
    assert problem.error(Point(x + 1e-6, 0 * x)) > 1e-9
    assert not problem.error(Point(np.nan * x, 0 * x)) <= 1
    assert solve(problem, start=x + 1e-3).x == pytest.approx(x, abs=1e-8)


@pytest.mark.parametrize("limit", [0, 1, 3, 20])
def test_an_unsolved_result_is_no_worse_than_its_start(limit):
    M, q = with_a_null_vector(LISTS[1], np.random.default_rng(4), 100)
    problem = ConeLCP(M, q, LISTS[1], 1)
    x = identity(LISTS[1])
    assert solve(problem, start=x, max_iter=limit).error <= problem.error(Point(x, x))


@every_list
@pytest.mark.parametrize("weights", WEIGHTS)
def test_derivatives_match_differences(cones, weights):
    problem = planted_cone_lcp(length(cones), 5, cones=cones, degenerate=0, **WEIGHTS[weights])[0]
    dq, gradient = np.random.default_rng(5).normal(size=(2, problem.q.size))
    dw = problem.w / 2
    ahead, behind = (
        solve(ConeLCP(problem.M, problem.q + h * dq, cones, problem.w + h * dw), tol=1e-12).x
        for h in (1e-5, -1e-5)
    )
    derivative = sensitivity(problem, solve(problem))
    assert derivative.jvp(dq=dq, dw=dw) == pytest.approx((ahead - behind) / 2e-5, abs=1e-5)
    assert derivative.vjp(gradient).dq @ dq == pytest.approx(gradient @ derivative.jvp(dq=dq))
