import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework import Certificate, ConeLCP, InputError, Point, solve
from wlcp_framework.testing.cones import infeasible_cone_lcp, planted_cone_lcp

SIZES = (2, 5, 12, 30, 60)


def parts(problem, *vectors):
    return zip(*(np.split(v, np.cumsum(problem.cones)[:-1]) for v in vectors), strict=True)


def low(z):
    return z[0] - np.linalg.norm(z[1:])


def assert_solves(problem, result, tol=1e-7):
    assert result.solved, result.message
    for x, s, w in parts(problem, result.x, problem.M @ result.x + problem.q, problem.w):
        assert min(low(x), low(s)) >= -tol
        assert np.abs(np.r_[x @ s, x[0] * s[1:] + s[0] * x[1:]] - w).max() <= tol * (1 + x[0])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("rank", "skew"), [(None, 1.0), (3, 0.0), (0, 1.0)])
def test_planted_solutions_are_found(weighted, rank, skew):
    for seed, n in enumerate(SIZES):
        problem, x = planted_cone_lcp(n, seed, weighted=weighted, rank=rank, skew=skew)
        assert_solves(problem, result := solve(problem))
        assert rank is not None or np.allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_units_of_each_cone_and_of_the_whole_do_not_matter(seed):
    problem, x = planted_cone_lcp(30, seed, weighted=seed % 2)
    d = np.repeat(
        10 ** np.random.default_rng(seed).uniform(-5, 5, problem.cones.size), problem.cones
    )
    size = 10.0 ** (20 * seed - 30)
    M, q, w = d[:, None] * problem.M * d, size * d * problem.q, size**2 * problem.w
    result = solve(ConeLCP(M, q, problem.cones, w))
    assert result.solved
    assert np.allclose(result.x * d / size, x, atol=1e-6)


def test_weights_may_lie_on_the_boundary_or_vanish_in_some_cones():
    M = planted_cone_lcp(9, 1)[0].M
    problem = ConeLCP(M, np.sin(np.arange(9)), [3, 3, 2, 1], [5, 3, 4, 0, 0, 0, 1, -1, 2])
    assert_solves(problem, solve(problem))


@pytest.mark.parametrize("cones", [[3] * 200, [500, 1, 99]])
def test_a_projection_on_sparse_cones_has_its_closed_form(cones):
    q = np.random.default_rng(0).normal(size=600)
    problem = ConeLCP(2 * sp.eye_array(600), q, cones)
    assert_solves(problem, result := solve(problem))
    for x, z in parts(problem, result.x, -q / 2):
        radius = np.linalg.norm(z[1:])
        edge = max(z[0] + radius, 0) / 2 * np.r_[1, z[1:] / (radius or 1)]
        assert np.allclose(x, z if z[0] >= radius else edge, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_clarabel(seed):
    clarabel = pytest.importorskip("clarabel")
    planted = planted_cone_lcp(40, seed, skew=0)[0]
    M, q = planted.M + 0.1 * np.eye(40), np.random.default_rng(seed).normal(size=40)
    kinds = [
        clarabel.SecondOrderConeT(k) if k > 1 else clarabel.NonnegativeConeT(1)
        for k in planted.cones
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = sp.csc_matrix(np.triu(M)), q, -sp.identity(40, format="csc"), np.zeros(40)
    theirs = clarabel.DefaultSolver(*data, kinds, settings).solve()
    x = solve(ConeLCP(M, q, planted.cones)).x
    assert np.allclose(x, theirs.x, atol=1e-3)
    assert x @ (M @ x / 2 + q) == pytest.approx(theirs.obj_val, rel=1e-7)


@pytest.mark.parametrize(("seed", "n"), list(enumerate(SIZES)))
def test_planted_infeasibility_is_proved(seed, n):
    problem = infeasible_cone_lcp(n, seed)[0]
    result = solve(problem)
    assert result.status == "infeasible" or "seems infeasible" in result.message
    y = result.certificate
    assert problem.q @ y < -1e-3
    assert min(min(low(a), low(b)) for a, b in parts(problem, y, -problem.M.T @ y)) > -1e-10


def test_a_certificate_that_misses_by_more_than_rounding_is_refused():
    y = Certificate([1.0, -1, 0])
    assert ConeLCP(np.zeros((3, 3)), [0, 1, 0], [3]).proves(y)
    assert not ConeLCP(1e-12 * np.eye(3), [0, 1, 0], [3]).proves(y)
    assert not ConeLCP(np.zeros((3, 3)), [0, 1, 0], [3]).proves(Certificate([1, -1.001, 0]))
    assert not ConeLCP(np.zeros((3, 3)), [0, 1, 0], [3]).proves(Certificate([1, np.nan, 0]))


def test_a_certificate_that_only_rounding_puts_in_the_cone_is_refused():
    M = [[0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0], [-1, -1, 0, 0]]
    feasible = ConeLCP(M, [1e-10, 0, 1, 1], [3, 1])
    assert feasible.proves(Certificate([1, -1, -1e-8, 0])).status == "stalled"


@pytest.mark.parametrize("huge", [1e10, -1e10])
def test_a_huge_entry_hides_no_cone(huge):
    problem = ConeLCP(np.eye(4), [huge, -1, 2, 0], [1, 3])
    wrong = np.array([max(-huge, 0), 0, 0, 0])
    assert problem.error(Point(wrong, wrong + problem.q)) > 0.1
    assert np.allclose((result := solve(problem)).x[1:], [1.5, -1.5, 0], atol=1e-8)
    assert result.solved


def test_half_lines_alone_get_the_methods_of_the_orthant():
    assert np.allclose(solve(ConeLCP([[0, 1], [1, 0]], [-1, -2], [1, 1])).x, [2, 1])
    assert solve(ConeLCP([[-1]], [-1], [1])).status == "infeasible"
    assert solve(ConeLCP(np.zeros((0, 0)), [], [])).solved


def test_stopped_runs_go_on_and_a_solution_needs_no_step():
    problem, result = pickle.loads(pickle.dumps(planted_cone_lcp(20, 3)[0])), None
    for _ in range(20):
        result = solve(problem, start=result, max_iter=2)
    assert_solves(problem, result)
    assert solve(problem, start=result).iterations == 0


@pytest.mark.parametrize(
    ("cones", "w", "message"),
    [
        ([2, 2], None, "add up to 4, but M has 3 rows"),
        ([3, 0], None, r"cones\[1\] is 0"),
        ([1.5, 1.5], None, "whole number"),
        ([1, 2], [1, 1, 2], r"w must lie in the cone, but in cones\[1\]"),
        ([1, 2], [-1, 1, 0], r"cones\[0\]"),
    ],
)
def test_bad_input_is_named(cones, w, message):
    with pytest.raises(InputError, match=message):
        ConeLCP(np.eye(3), np.ones(3), cones, w)
