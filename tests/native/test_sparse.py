"""The compiled sparse factorisation, and the interior-point method on it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import splu

from tests.oracle import laplacian
from wlcp_framework import HistoryObserver, solve
from wlcp_framework.methods.shortcuts.sparse_kernels import SparseKernels
from wlcp_framework.models import QuadraticProgram

ldl = pytest.importorskip("wlcp_framework.native.ldl")


def program(seed, linear):
    random = np.random.default_rng(seed)
    m, n = random.integers(5, 60), random.integers(60, 150)
    A, F = (sp.random_array((k, n), density=0.08, rng=random) for k in (m, n // 4))
    inside, widths = A @ random.random(n), random.choice([0, 1, np.inf], m)
    bounds = random.choice([0, -3], n), random.choice([1, 5], n)
    P = None if linear else F.T @ F
    return QuadraticProgram(P, random.normal(size=n), A, inside - widths, inside, bounds=bounds)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_plain_method(seed, linear):
    fast, plain = (program(seed, linear).solve(compiled=choice) for choice in (True, False))
    assert (fast.status, fast.result.stages) == ("solved", ("sparse kernels",))
    assert fast.objective == pytest.approx(plain.objective, rel=1e-9)


def test_observers_limits_and_warm_starts():
    problem, history = program(0, False), HistoryObserver()
    whole = solve(problem, compiled=True, observers=[history])
    assert len(history.records) == whole.iterations + 1
    short = solve(problem, compiled=True, max_iter=2)
    assert (short.status, short.iterations) == ("iteration_limit", 2)
    assert solve(problem, compiled=True, start=short).solved
    again = solve(problem.with_data(c=1.0001 * problem.c), compiled=True, start=whole)
    assert (again.status, again.iterations) == ("solved", 1)


@pytest.mark.parametrize("compiled", [False, True])
def test_an_assignment_with_ties(compiled):
    costs, ones, identity = (
        np.random.default_rng(0).integers(1, 9, (40, 40)),
        np.ones((1, 40)),
        np.eye(40),
    )
    sums = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)])
    answer = QuadraticProgram(None, costs.ravel(), sums, 1, 1, bounds=(0, None)).solve(
        compiled=compiled
    )
    assert answer.objective == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-9)


def test_the_order_fills_no_more_than_superlus():
    grid = laplacian(40)
    order, _, counts = ldl.count_fill(grid.indptr.astype(np.int64), grid.indices.astype(np.int64))
    peer = splu(grid.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    assert sorted(order) == list(range(1600))
    assert counts.sum() + 1600 <= 1.2 * peer.L.nnz


def test_a_program_goes_on_after_kernels_that_stand_still_or_give_a_false_ray():
    t, ones = np.linspace(0, 1, 200), np.ones((200, 1))
    V, f = np.vander(t, 14), 1 / (1 + 25 * t * t)
    fit = QuadraticProgram(None, np.eye(15)[-1], np.block([[V, ones], [-V, ones]]), np.r_[f, -f])
    answer = fit.solve(compiled=True)
    assert answer.status == "solved"
    assert answer.objective == pytest.approx(np.abs(V @ answer.x[:-1] - f).max(), rel=1e-4)


@pytest.mark.parametrize("density", [0.005, 0.03, 0.5])
def test_the_factor_solves_a_quasi_definite_system(density):
    random = np.random.default_rng(0)
    G = sp.random_array((100, 150), density=density, rng=random)
    K = sp.block_array([[laplacian(15)[:150, :150], G.T], [G, None]], format="csr")
    K.sort_indices()
    starts, columns = K.indptr.astype(np.int64), K.indices.astype(np.int64)
    pattern = ldl.lay_out(starts, columns, *ldl.count_fill(starts, columns))
    signs, b = np.where(pattern.order < 150, 1.0, -1.0), random.normal(size=250)
    factor, inverses, z = np.empty(pattern.rows.size), np.empty(250), b.copy()
    ldl.factorize(pattern, K.data[pattern.sources], signs, np.ones(250), factor, inverses)
    ldl.substitute(pattern, factor, inverses, z)
    assert (pattern.firsts < 250).any()
    assert K[pattern.order][:, pattern.order] @ z + signs * z == pytest.approx(b)


@pytest.mark.parametrize(
    ("size", "cost", "far"), [(1e5, 1e-2, np.inf), (1e-2, 1e5, np.inf), (1, 1, 1e12)]
)
def test_a_degenerate_program_in_lopsided_units_needs_no_fallback(size, cost, far):
    random = np.random.default_rng(0)
    A = random.integers(-3, 4, (40, 80)) * (random.random((40, 80)) < 0.1)
    x = size * random.integers(1, 9, 80) * (random.random(80) < 0.3)
    c = cost * (A.T @ random.integers(0, 3, 40) + random.integers(0, 4, 80) * (x == 0))
    problem = QuadraticProgram(None, c, sp.csr_array(A), A @ x, far, bounds=(0, far))
    answer = problem.solve(compiled=True)
    assert (answer.status, answer.result.stages) == ("solved", ("sparse kernels",))
    assert answer.objective == pytest.approx(c @ x, rel=1e-8)


def test_a_heavy_factor_is_taken_once_the_shortcuts_have_passed():
    random = np.random.default_rng(0)
    A = sp.random_array((800, 1600), density=0.012, rng=random)
    level, c = A @ random.random(1600), random.normal(size=1600)
    problem = QuadraticProgram(sp.eye_array(1600), c, A, level, level, bounds=(0, 1))
    assert not solve(problem, method=SparseKernels(), compiled=True).solved
    assert solve(problem, compiled=True).stages[-1] == "sparse kernels"
