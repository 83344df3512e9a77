"""The primal active-set method, and the factor that it keeps."""

import numpy as np
import pytest

from wlcp_framework import BoxLCP, Point, solve
from wlcp_framework.linalg.held import HeldCholesky
from wlcp_framework.methods.shortcuts.descent import Descent


def test_a_held_factor_solves_the_rows_that_are_left():
    random = np.random.default_rng(0)
    A, b = random.normal(size=(12, 12)), random.normal(size=12)
    factor = HeldCholesky(A @ A.T, 0.5)
    factor.hold_only(np.array([1, 4, 7]))
    factor.hold_only(np.array([4, 7]))
    factor.hold(9)
    free, z = ~np.isin(np.arange(12), [4, 7, 9]), factor.solve(b)
    assert z[~free] == pytest.approx(0, abs=1e-10)
    assert (A @ A.T @ z + 0.5 * z)[free] == pytest.approx(b[free])


@pytest.mark.parametrize("rank", [10, 60, 120])
def test_it_corrects_a_few_wrong_bounds(rank):
    random = np.random.default_rng(rank)
    A, x = random.normal(size=(120, rank)), random.uniform(0.2, 0.8, 120)
    x[:4], x[4:8], slack = 0.0, 1.0, np.r_[np.ones(4), -np.ones(4), np.zeros(112)]
    M, start = A @ A.T / rank, x.copy()
    start[[0, 1, 4, 20]] = 0.01, 0.02, 0.99, 0.0
    result = solve(BoxLCP(M, slack - M @ x, 0, 1), method=Descent(), start=Point(start, start))
    assert result.solved
    assert result.s == pytest.approx(slack, abs=1e-9)
