import itertools

import numpy as np
import pytest

from wlcp_framework import InputError, Point, TooLargeError, solve
from wlcp_framework.testing import (
    FAMILIES,
    csizmadia_matrix,
    csizmadia_solution,
    known_problem,
)


def least_eigenvalue(M):
    return np.linalg.eigvalsh(M + M.T)[0]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (8, 2), (60, 3)])
def test_the_solution_is_right_and_the_start_is_feasible(family, n, seed):
    known = known_problem(family, n, seed)
    problem, solution = known.problem, known.solution
    for point in (solution, Point(np.ones(n), np.ones(n))):
        assert np.abs(problem.residual(point)).max() < 1e-10
    assert solution.products == pytest.approx(problem.weights, rel=1e-14)
    assert (problem.weights < 1).all() and min(solution.x.min(), solution.s.min()) >= 0
    assert solve(problem).x == pytest.approx(solution.x, abs=1e-6)
    assert known_problem(family, n, seed).solution == solution
    assert known_problem(family, n, seed + 1).solution != solution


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
