"""Bimatrix games, judged by each player's regret."""

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework import WLCP, InputError, solve
from wlcp_framework.methods.shortcuts.games import LemkeHowson


def as_lcp(A, B):
    rows, columns = A.shape
    return np.block([[np.zeros((rows, rows)), A], [B.T, np.zeros((columns, columns))]])


def regret(A, B, z):
    x, y = (part / part.sum() for part in np.split(z, [len(A)]))
    return np.max([x @ A @ y - (A @ y).min(), x @ B @ y - (x @ B).min()])


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (7, 3), (30, 45), (100, 100)])
@pytest.mark.parametrize("kind", ["uniform", "ties", "zero-sum"])
def test_games_in_any_order_of_unknowns(kind, shape, compiled):
    if compiled:
        pytest.importorskip("numba")
    random = np.random.default_rng(0)
    A, B = (
        random.integers(1, 4, (2, *shape)) if kind == "ties" else random.uniform(1, 2, (2, *shape))
    )
    B = 3 - A if kind == "zero-sum" else B
    order = random.permutation(sum(shape))
    M = as_lcp(A, B)[np.ix_(order, order)]
    result = solve(WLCP(M, -np.ones(len(M))), compiled=compiled)
    assert result.solved
    assert regret(A, B, result.x[np.argsort(order)]) <= 1e-9


def test_sparse_storage_and_scaled_rows():
    random = np.random.default_rng(1)
    (A, B), units = random.uniform(1, 2, (2, 12, 9)), 10 ** random.uniform(-3, 3, 21)
    result = solve(WLCP(sp.csr_array(units[:, None] * as_lcp(A, B)), -units), method=LemkeHowson())
    assert result.solved
    assert regret(A, B, result.x) <= 1e-9


@pytest.mark.parametrize("entry", [(1, 1, 1.0), (1, 3, -1.0), (2, 1, 0.0)])
def test_what_is_no_game_is_refused(entry):
    M = as_lcp(np.ones((2, 2)), np.ones((2, 2)))
    M[entry[:2]] = entry[2]
    with pytest.raises(InputError, match="does not apply"):
        solve(WLCP(M, -np.ones(4)), method=LemkeHowson())


def test_a_start_chooses_among_equilibria():
    problem = WLCP(as_lcp(2 - np.eye(2), 2 - np.eye(2)), -np.ones(4))
    for x in ([1, 0, 1, 0], [0, 1, 0, 1], [1 / 3] * 4):
        result = solve(problem, start=problem.point_at(0.9 * np.array(x)))
        np.testing.assert_allclose(result.x, x, rtol=1e-12)
