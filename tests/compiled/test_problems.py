"""Each kind of problem in the compiled loop."""

import attrs
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from wlcp_framework import WLCP, BoxLCP, CheckedError, Direction, PluginError, Point, Problem, solve
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins import modified

pytest.importorskip("numba")


def monotone(n):
    A = np.random.default_rng(n).normal(size=(n, n))
    return A @ A.T / n + (A - A.T) / np.sqrt(n)


def tridiagonal(n):
    return sp.diags_array([-1.0, 2.5, -1.2], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


def scattered(n):
    order = np.random.default_rng(n).permutation(n)
    return tridiagonal(n)[order][:, order]


@pytest.mark.parametrize("weight", [0.0, 1.0])
@pytest.mark.parametrize("M", [monotone(3), monotone(60), tridiagonal(300), scattered(300)])
def test_the_default_solve(agree, M, weight):
    q = np.random.default_rng(0).normal(size=M.shape[0]) - 0.5
    assert agree(WLCP(M, q, weight)).solved


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
def test_a_triangular_matrix_under_the_problems_own_check(agree, storage, transposed):
    M = np.eye(6) - np.tri(6, k=-1)
    M = M.T if transposed else M
    problem = WLCP(storage(M), 1 - M.sum(axis=1), 0.01)
    result = agree(problem, engine=attrs.evolve(modified(0.2), stopping=CheckedError()))
    assert result.solved
    assert result.error <= 1e-9


def test_csizmadia_by_default(agree):
    assert agree(csizmadia_problem(5000, 0.5)).solved


def test_a_matrix_without_entries_is_refused_by_name():
    problem = WLCP(aslinearoperator(monotone(20)), -np.ones(20), 1.0)
    with pytest.raises(PluginError, match=r"cannot compile WLCP.*LinearOperator"):
        solve(problem, engine=modified(), compiled=True)


@attrs.frozen
class Division:
    point: Point
    slopes: np.ndarray

    def solve(self, residual, centering):
        x, s = self.point.x, self.point.s
        dx = (centering + x * residual) / (s + x * self.slopes)
        return Direction(dx, self.slopes * dx - residual)


class Diagonal(Problem):
    """A user's own problem, with the default check."""

    def __init__(self, slopes):
        self.slopes = slopes

    @property
    def weights(self):
        return np.ones_like(self.slopes)

    def residual(self, point):
        return point.s - self.slopes * point.x + 1.0

    def start(self):
        return Point(self.weights, 2 * self.weights)

    def factorize(self, point):
        return Division(point, self.slopes)


def test_a_problem_of_ones_own(agree):
    slopes = np.array([1.0, 2.0, 6.0])
    result = agree(Diagonal(slopes), engine=attrs.evolve(modified(0.2), stopping=CheckedError()))
    np.testing.assert_allclose(result.x, (1 + np.sqrt(1 + 4 * slopes)) / (2 * slopes), rtol=1e-8)


def test_a_problem_with_bounds_is_refused_by_name():
    with pytest.raises(PluginError, match="cannot compile BoxLCP"):
        solve(BoxLCP(monotone(20), np.linspace(-9, 9, 20), -1, 1), compiled=True)


def test_every_stage_runs_on_a_problem_that_has_no_solution():
    random, statuses = np.random.default_rng(0), []
    for _ in range(12):
        problem = WLCP(random.normal(size=(5, 5)), random.normal(size=5) - 1)
        statuses.append(solve(problem).status)
        assert solve(problem, compiled=True).status == statuses[-1]
    assert "infeasible" in statuses
