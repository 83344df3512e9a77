import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework import GeneralWLCP, InputError
from wlcp_framework.analysis import handicap
from wlcp_framework.testing import csizmadia_matrix, known_problem


def exact_products(M, x):
    x = [Fraction(entry) for entry in x]
    return [
        x[i] * sum(Fraction(entry) * x[j] for j, entry in enumerate(row))
        for i, row in enumerate(np.asarray(M, dtype=float))
    ]


def assert_proved(M, found):
    products = exact_products(M, found.vector)
    kappa = -sum(products) / (4 * sum(p for p in products if p > 0))
    assert Fraction(found.lower) <= kappa < Fraction(math.nextafter(found.lower, math.inf))


@pytest.mark.parametrize("n", [4, 5, 6, 14])
def test_csizmadias_handicap_is_found_but_not_called_exact(n):
    order = np.random.default_rng(n).permutation(n)
    M = csizmadia_matrix(n)[order][:, order]
    found = handicap(M)
    assert found.lower == 2 ** (2 * n - 8) - 0.25
    assert not found.exact and found.witness is None
    assert_proved(M, found)


def test_units_do_not_change_the_bound():
    units = np.geomspace(1e-6, 1e6, 5)
    M = units[:, None] * csizmadia_matrix(5) * units
    found = handicap(M)
    assert found.lower == pytest.approx(3.75, rel=1e-9)
    assert_proved(M, found)


def laplacian(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="lil")


@pytest.mark.parametrize(
    "M",
    [
        np.zeros((0, 0)),
        np.zeros((3, 3)),
        [[0, 1], [-1, 0]],
        [[1e308, 1e308], [-1e308, 1e-300]],
        np.outer([1, 2, 3], [1, 2, 3]),
        csizmadia_matrix(3),
        known_problem("monotone", 80).problem.M,
        laplacian(20_000),
    ],
)
def test_monotone_matrices_are_proved_to_have_handicap_zero(M):
    found = handicap(M)
    assert (found.lower, found.exact, found.witness) == (0, True, None)


@pytest.mark.parametrize("n", [8, 100])
def test_a_matrix_that_is_monotone_but_for_rounding_gets_zero_without_a_proof(n):
    A = np.random.default_rng(0).standard_normal((n, n // 4))
    found = handicap(A @ A.T)
    assert (found.lower, found.exact) == (0, False)


@pytest.mark.parametrize(
    "M",
    [
        [[-1]],
        np.diag([1, -1e-20]),
        [[0, 1], [1, 0]],
        [[1, 2], [2, 1]],
        [[0, 1], [0, 0]],
        [[1, 0], [1, 0]],
        [[1, 2, 0], [0, 1, 2], [-2, 0, 1]],
        np.eye(60) - np.ones((60, 60)) / 55,
    ],
)
def test_a_matrix_that_is_not_sufficient_gets_a_witness(M):
    found = handicap(M)
    products = exact_products(np.transpose(M) if found.transposed else M, found.witness)
    assert max(products) <= 0 and min(products) < 0
    assert found.lower == math.inf and found.exact


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_beats_sampling_and_respects_a_known_kappa(seed):
    known = known_problem("p-star", 5, seed)
    M, x = known.problem.M, np.random.default_rng(seed).standard_normal((100_000, 5))
    products = x * (x @ M.T)
    sampled = (-products.sum(1) / (4 * np.maximum(products, 0).sum(1))).max()
    found = handicap(M)
    assert 0 < sampled <= found.lower <= known.kappa
    assert_proved(M, found)


def test_a_hard_block_is_found_in_a_large_sparse_matrix():
    found = handicap(sp.block_diag([laplacian(1500), csizmadia_matrix(6), laplacian(500)]))
    assert found.lower == 15.75


@pytest.mark.parametrize("M", [[[1, 2, 3]], [[np.nan]]])
def test_bad_matrices_are_refused(M):
    with pytest.raises(InputError, match="M"):
        handicap(M)


@pytest.mark.parametrize("seed", range(3))
def test_a_general_form_has_the_handicap_of_the_matrix_that_it_hides(seed):
    """Rows are mixed, a pair is exchanged, and a free variable is added."""
    random = np.random.default_rng(seed)
    P = -csizmadia_matrix(5)
    Q = np.eye(5)
    P[:, seed], Q[:, seed] = Q[:, seed].copy(), P[:, seed].copy()
    mixing = random.normal(size=(6, 6))
    P, Q = (mixing @ np.vstack([part, random.normal(size=5)]) for part in (P, Q))
    R = mixing[:, 5:]
    found = handicap(GeneralWLCP(P, Q, R, np.ones(6), 1))
    assert 3.75 * (1 - 1e-6) <= found.lower <= 3.75 * (1 + 1e-9)
    u, v = np.split(found.vector, 2)
    assert np.linalg.solve(mixing, P @ u + Q @ v)[:5] == pytest.approx(0, abs=1e-9 * abs(u).max())
    assert -(u @ v) >= 4 * found.lower * (u * v).clip(0).sum()


def test_a_horizontal_problem_that_is_monotone_or_not_sufficient():
    assert handicap(GeneralWLCP(np.diag([1, 0]), np.diag([0, 1]), None, [1, 1], 1)).lower == 0
    u, v = np.split(handicap(GeneralWLCP(np.eye(2), np.eye(2), None, [1, 1], 1)).witness, 2)
    assert (u == -v).all() and u.any()
