"""The dense kernels alone, with no fallback behind them."""

from fractions import Fraction

import numpy as np
import pytest

from tests.oracle import assert_certifies, assert_solves, box_error, matrix, planted
from wlcp_framework import WLCP, BoxLCP, solve
from wlcp_framework.methods.shortcuts.native import DenseKernels


def alone(problem, **options):
    return solve(problem, method=DenseKernels(), compiled=True, **options)


@pytest.mark.parametrize("n", [1, 2, 5, 13, 40, 110])
@pytest.mark.parametrize("kind", ["definite", "singular", "skew", "P"])
@pytest.mark.parametrize("weighted", [0.0, 0.5, 1.0])
def test_planted_and_degenerate(kind, n, weighted):
    random = np.random.default_rng(n)
    M = matrix(kind, n, random)
    q, w, _ = planted(M, random, weighted, degenerate=0.2)
    assert_solves(alone(WLCP(M, q, w)), M, q, w)


@pytest.mark.parametrize("kind", ["definite", "singular", "skew"])
def test_bounds_of_every_kind(kind):
    random = np.random.default_rng(0)
    for n in range(3, 40, 3):
        M, x = matrix(kind, n, random), random.normal(size=n)
        below, above = random.choice([0, 1, np.inf], (2, n))
        q = random.random(n) * ((below == 0) * 1.0 - (above == 0)) - M @ x
        result = alone(BoxLCP(M, q, x - below, x + above))
        assert result.solved
        assert box_error(M, q, x - below, x + above, result.x) <= 1e-9


@pytest.mark.parametrize("n", [6, 12, 25])
def test_ill_conditioned_and_permuted_triangular(n):
    random = np.random.default_rng(n)
    for _ in range(50):
        L = np.eye(n) + np.tril(random.integers(-1, 2, (n, n)), -1)
        order, q = random.permutation(n), random.integers(-5, 6, n) * 1.0
        for M in (L @ L.T, (2 * L - np.eye(n))[np.ix_(order, order)]):
            assert_solves(alone(WLCP(M, q)), M, q)


@pytest.mark.parametrize("w", [0.0, 0.5])
def test_a_ray_becomes_a_certificate_that_holds_in_exact_sums(w):
    random, exact = np.random.default_rng(1), np.vectorize(Fraction)
    for n in range(10, 30, 2):
        A, y = random.normal(size=(n, n // 2)), random.uniform(0.5, 1, n)
        A -= np.outer(y, y @ A) / (y @ y)
        M, q = A @ A.T, -random.random(n)
        result = alone(WLCP(M, q, w))
        assert_certifies(result, M, q, to_rounding=True)
        found = result.certificate
        assert (exact(found) @ exact(M) <= 1e-15 * (found @ abs(M))).all()


def test_a_start_chooses_among_solutions():
    problem = WLCP([[1, 2], [2, 1]], [-1, -1])
    for x in ([1.0, 0.0], [0.0, 1.0]):
        assert list(alone(problem, start=problem.point_at(0.9 * np.array(x))).x) == x


def test_no_time_is_no_answer():
    M = matrix("definite", 30, np.random.default_rng(0))
    assert alone(WLCP(M, -np.ones(30)), time_limit=0).status == "time_limit"
