import itertools

import numpy as np
import pytest
from scipy.linalg import null_space

from wlcp_framework import InputError, Point, TooLargeError, load_plugin, solve
from wlcp_framework.analysis import handicap
from wlcp_framework.testing import (
    FAMILIES,
    csizmadia_matrix,
    csizmadia_solution,
    known_problem,
)
from wlcp_framework.workbench import compare


def least_eigenvalue(M):
    return np.linalg.eigvalsh(M + M.T)[0]


FEASIBLE_AT_ONES = FAMILIES[: FAMILIES.index("infeasible-start")]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (8, 2), (30, 3)])
def test_the_solution_is_right_and_the_start_is_as_promised(family, n, seed):
    known = known_problem(family, n, seed)
    problem, solution = known.problem, known.solution
    assert np.abs(problem.residual(problem.iterate(solution))).max() < 1e-10
    assert problem.iterate(solution).products == pytest.approx(
        problem.weights, rel=1e-14, abs=1e-13
    )
    assert min(solution.x.min(), solution.s.min()) >= 0 or problem.iterate(solution).is_interior
    ones = problem.iterate(Point(np.ones_like(solution.x), np.ones_like(solution.s)))
    feasible = np.abs(problem.residual(ones)).max() < 1e-10 and (problem.weights < 1).all()
    assert feasible == (family in FEASIBLE_AT_ONES)
    assert solve(problem).x == pytest.approx(solution.x, abs=1e-6)
    assert known_problem(family, n, seed).solution == solution
    assert known_problem(family, n, seed + 1).solution != solution


@pytest.mark.parametrize("kappa", [0, 0.5, 1000])
def test_a_chosen_kappa_holds_and_no_smaller_one_does(kappa):
    M = known_problem("sufficient", 6, kappa=kappa).problem.M
    x = np.vstack(
        [np.random.default_rng(0).standard_normal((5000, 6)), [np.sign(M[0, 1]), 1, 0, 0, 0, 0]]
    )
    products = x * (x @ M.T)
    needed = -products.sum(1) / (4 * np.maximum(products, 0).sum(1))
    assert needed.max() == pytest.approx(kappa, abs=1e-9)
    with pytest.raises(InputError, match="only the family 'sufficient'"):
        known_problem("monotone", 6, kappa=kappa)


def test_the_published_matrices():
    murty, fathi = (known_problem(family, 3).problem for family in ("murty", "fathi"))
    assert murty.M.tolist() == [[1, 0, 0], [2, 1, 0], [2, 2, 1]]
    assert fathi.M.tolist() == [[1, 2, 2], [2, 5, 6], [2, 6, 9]]
    for problem in (murty, fathi):
        assert solve(problem.with_data(w=0)).x == pytest.approx([1, 0, 0])
    assert least_eigenvalue(known_problem("harker-pang", 9).problem.M) > 0
    M = known_problem("sparse", 400).problem.M
    assert M.nnz == 5 * 400 and least_eigenvalue(M.toarray()) > 0
    assert np.count_nonzero(known_problem("mixed-weights", 8).problem.w) == 4


@pytest.mark.parametrize("kind", ["qp", "lp", "nonmonotone"])
def test_centring_is_monotone_or_not(kind):
    problem = known_problem(f"{kind}-centring", 10).problem
    moves = null_space(np.hstack([problem.P, problem.Q, problem.R]))
    assert (least_eigenvalue(moves[:10].T @ moves[10:20]) < -1e-9) == (kind == "nonmonotone")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("n", [3, 7])
def test_each_family_is_what_it_says(n, seed):
    assert least_eigenvalue(known_problem("monotone", n, seed).problem.M) > 0
    solution = known_problem("degenerate", n, seed).solution
    assert (solution.x + solution.s == 0).any()
    M = known_problem("p-matrix", n, seed).problem.M
    subsets = (list(c) for k in range(1, n + 1) for c in itertools.combinations(range(n), k))
    assert all(np.linalg.det(M[rows][:, rows]) > 0 for rows in subsets)
    assert least_eigenvalue(M) < 0
    known = known_problem("p-star", n, seed)
    x = np.random.default_rng(seed).standard_normal((5000, n))
    products = x * (x @ known.problem.M.T)
    assert (products.sum(1) + 4 * known.kappa * np.maximum(products, 0).sum(1) >= 0).all()
    assert least_eigenvalue(known.problem.M) < 0


@pytest.mark.parametrize("w", [0.0, 1e-12, 0.5, 1e3])
def test_csizmadias_solution_meets_the_dense_equations(w):
    solution = csizmadia_solution(12, w)
    expected = csizmadia_matrix(12) @ solution.x + np.arange(12)
    assert solution.s == pytest.approx(expected, abs=1e-14 * (1 + solution.x.max()))
    assert solution.products == pytest.approx(np.full(12, w), rel=1e-14, abs=0)


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="monotone, degenerate"):
        known_problem("easy", 5)
    with pytest.raises(InputError, match="n must"):
        known_problem("p-star", 2)
    for family in FAMILIES:
        with pytest.raises(TooLargeError):
            known_problem(family, 10**12)


def test_iteration_counts_grow_with_kappa_and_the_adaptive_method_finds_it():
    counts = []
    for kappa in (0, 100, 1e4):
        known = known_problem("hard-sufficient", 8, kappa=kappa)
        assert handicap(known.problem).lower == pytest.approx(kappa)
        methods = {
            name: load_plugin("methods", name) for name in ("mizuno-todd-ye", "adaptive-kappa")
        }
        trials = compare(methods, known).trials
        assert kappa / 2 <= trials[1].quantities["kappa"] <= kappa
        counts.append([trial.iterations for trial in trials])
    assert (np.diff(counts, axis=0) >= 4).all()
