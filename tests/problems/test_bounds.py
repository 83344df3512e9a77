import numpy as np
import pytest
import scipy.sparse as sp

from tests.oracle import box_error, matrix, planted
from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, Point, solve
from wlcp_plugins import predictor_corrector

ENGINES = [None, predictor_corrector()]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("seed", range(5))
def test_every_kind_of_bound(seed, storage, engine):
    random = np.random.default_rng(seed)
    M, q, centre = matrix("definite", 30, random), *random.normal(size=(2, 30))
    lower = centre - random.choice([0, 0.5, 1e12, np.inf], 30)
    upper = centre + random.choice([0, 0.5, np.inf], 30)
    result = solve(BoxLCP(storage(M), q, lower, upper), engine=engine)
    assert result.solved
    assert box_error(M, q, lower, upper, result.x) <= 1e-8
    assert ((lower <= result.x) & (result.x <= upper)).all()
    assert result.s == pytest.approx(M @ result.x + q, abs=1e-8)


def test_with_no_bounds_it_is_a_linear_system():
    result = solve(BoxLCP([[0, 1], [2, 0]], [3, -4], None, None))
    assert result.x == pytest.approx([2, -3])


def test_a_box_certificate_accounts_for_the_upper_bounds():
    # The free row needs x[0] = 2, and x[0] may be at most 1.
    result = solve(BoxLCP([[0, -1], [1, 0]], [0, -2], [0, -np.inf], [1, np.inf]))
    assert result.status == "infeasible"
    assert result.certificate == pytest.approx([0, 1])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_potras_form_in_any_combination_of_its_equations(seed, mixed, engine):
    random, n, m = np.random.default_rng(seed), 12, 4
    M, A, y = matrix("definite", n, random), random.normal(size=(m, n)), random.normal(size=m)
    _, w, x = planted(M, random, weighted=0.7)
    s = np.where(x > 0, w / np.where(x > 0, x, 1), 1.0)
    P, Q = np.vstack([A, -M]), np.vstack([np.zeros((m, n)), np.eye(n)])
    R = np.vstack([np.zeros((m, m)), A.T])
    T = random.normal(size=(n + m, n + m)) if mixed else np.diag(random.choice([-2, 3], n + m))
    problem = GeneralWLCP(T @ P, T @ Q, T @ R, T @ (P @ x + Q @ s + R @ y), w)
    result = solve(problem, engine=engine)
    assert result.solved
    for found, known in zip((result.x, result.s, result.y), (x, s, y), strict=True):
        assert found == pytest.approx(known, abs=1e-6)
    assert solve(problem, start=result).x == pytest.approx(x, abs=1e-6)


def test_potras_form_without_y_is_a_wlcp():
    M, q, w = np.array([[2.0, 1], [1, 2]]), [-5, 6], [1, 2]
    start = Point([1, 1], [1, 1])
    general = solve(GeneralWLCP(-M, np.eye(2), None, q, w), start=start)
    assert general.x == pytest.approx(solve(WLCP(M, q, w)).x)


def test_potras_certificate_is_in_the_users_equations():
    P, Q, R, a = np.array([[1.0], [0]]), np.array([[1.0], [0]]), np.array([[1.0], [1]]), [-1, 2]
    u = solve(GeneralWLCP(P, Q, R, a)).certificate
    assert (u @ P <= 0).all()
    assert (u @ Q <= 0).all()
    assert u @ R == pytest.approx(0)
    assert u @ a > 0
