"""`solve_batch` against `solve`, and against the definition of a solution."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from tests.oracle import assert_certifies
from wlcp_framework import WLCP, InputError, InputTypeError, Status, solve, solve_batch


def monotone(count, n, seed=0):
    random = np.random.default_rng(seed)
    A = random.normal(size=(count, n, n))
    transposed = A.transpose(0, 2, 1)
    return A @ transposed / n + (A - transposed) + 0.01 * np.eye(n), random.normal(size=(count, n))


def weights(kind, shape):
    uniform = np.random.default_rng(1).uniform(size=shape)
    choices = {"none": 0 * uniform, "all": uniform, "half": uniform * (uniform > 0.5)}
    return choices.get(kind, 10 ** (9 * uniform - 6))


def times(M, x):
    return np.einsum("kij,kj->ki", M, x)


@pytest.fixture
def fast_only(monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr("wlcp_framework.batch.entry.solve", None)


@pytest.mark.parametrize("n", [1, 2, 7, 12, 40])
@pytest.mark.parametrize("kind", ["none", "all", "half", "spread"])
def test_the_fast_path_agrees_with_solve(fast_only, kind, n):
    M, q = monotone(8, n)
    w = weights(kind, q.shape)
    batch = solve_batch(M, q, w)
    assert all(status is Status.SOLVED for status in batch.status)
    assert (batch.error <= 1e-9).all()
    for i in range(len(q)):
        single = solve(WLCP(M[i], q[i], w[i]))
        np.testing.assert_allclose(batch.x[i], single.x, rtol=1e-6, equal_nan=False)
        np.testing.assert_allclose(batch.s[i], single.s, rtol=1e-6, equal_nan=False)


@pytest.mark.parametrize("kind", ["none", "half"])
def test_units_do_not_change_the_answer(kind):
    M, q = monotone(200, 8)
    w = weights(kind, q.shape)
    rows, columns = 10 ** np.random.default_rng(2).uniform(-6, 6, (2, *q.shape))
    scaled = solve_batch(rows[:, :, None] * M * columns[:, None, :], rows * q, w * rows / columns)
    assert scaled.solved.all()
    np.testing.assert_allclose(scaled.x * columns, solve_batch(M, q, w).x, rtol=1e-6, atol=1e-9)


def test_singular_and_degenerate_integers(fast_only):
    random = np.random.default_rng(3)
    A, levels = random.integers(-2, 3, (300, 9, 4)), random.integers(-2, 3, (300, 9))
    M = A @ A.transpose(0, 2, 1)
    q = np.maximum(-levels, 0) - times(M, np.maximum(levels, 0))
    batch = solve_batch(M, q)
    assert np.abs(np.minimum(batch.x, times(M, batch.x) + q)).max() <= 1e-9


def test_arbitrary_matrices_are_never_falsely_solved():
    random = np.random.default_rng(4)
    M, q = random.normal(size=(30, 4, 4)), random.normal(size=(30, 4))
    batch = solve_batch(M, q)
    missed = np.abs(np.minimum(batch.x, times(M, batch.x) + q)).max(axis=1)
    assert 0 < batch.solved.sum() < 30
    assert (missed[batch.solved] <= 1e-8).all()
    assert list(batch.solved) == [solve(WLCP(*data)).solved for data in zip(M, q, strict=True)]


def test_a_bad_member_spoils_only_itself():
    M, q = monotone(9, 3)
    w = np.zeros_like(q)
    clean = solve_batch(M, q)
    M[1, 0, 2], M[2, 1, 1], q[3, 0], q[4, 1] = np.nan, np.inf, np.nan, np.inf
    w[5, 2], w[6, 0], M[7], q[7] = -1.0, np.nan, 0.0, -1.0
    batch = solve_batch(M, q, w)
    assert list(batch.status) == ["solved", *["numerical_failure"] * 6, "infeasible", "solved"]
    assert list(batch.solved) == [True, *[False] * 7, True]
    np.testing.assert_array_equal(batch.x[[0, 8]], clean.x[[0, 8]])
    assert np.isfinite(batch.x).all()
    assert "M[0, 2] is nan" in batch.unsolved[1].message
    assert batch.unsolved[7].certificate is not None


@pytest.mark.parametrize(("count", "n"), [(0, 3), (3, 0), (0, 0)])
def test_empty(count, n):
    batch = solve_batch(np.zeros((count, n, n)), np.zeros((count, n)))
    assert batch.x.shape == batch.s.shape == (count, n)
    assert list(batch.status) == [Status.SOLVED] * count


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("M", [(3, 3), (3,), ()]),
        ("M", [(2, 3, 4), (2, 3), ()]),
        ("q", [(2, 3, 3), (3, 2), ()]),
        ("w", [(2, 3, 3), (2, 3), (2,)]),
    ],
)
def test_wrong_shapes_raise(name, shapes):
    with pytest.raises(InputError, match=f"{name} must have shape"):
        solve_batch(*map(np.ones, shapes))


def test_wrong_types_and_tolerances_raise():
    with pytest.raises(InputTypeError, match="q"):
        solve_batch([[[1]]], [["one"]])
    with pytest.raises(InputError, match="tol"):
        solve_batch([[[1]]], [[1]], tol=-1)


def test_any_layout_is_taken_and_left_unchanged():
    M, q = monotone(6, 5)
    strided, kept = np.asfortranarray(M), M.copy()
    expected = solve_batch(M, q, np.full(q.shape, 0.5))
    np.testing.assert_array_equal(solve_batch(strided, q.tolist(), 0.5).x, expected.x)
    np.testing.assert_array_equal(solve_batch(M[::-1], q[::-1], [0.5] * 5).x[::-1], expected.x)
    np.testing.assert_array_equal(M, kept)
    assert M.flags.writeable
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(expected)).x, expected.x)


def test_without_numba(monkeypatch):
    M, q = monotone(5, 6)
    expected = solve_batch(M, q).x
    monkeypatch.setattr("wlcp_framework.native.loading.optional", lambda name: None)
    np.testing.assert_allclose(solve_batch(M, q).x, expected, rtol=1e-8, equal_nan=False)


def total(seed):
    return float(solve_batch(*monotone(3000, 12, seed)).x.sum())


def test_from_threads(fast_only):
    expected = [total(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(total, range(4))) == expected


FORK = """
import os, signal, numpy as np
from wlcp_framework import solve_batch

data = np.eye(12), -np.ones((3000, 12))
solve_batch(*data)
if not os.fork():
    signal.alarm(60)
    os._exit(not solve_batch(*data).solved.all())
assert os.wait()[1] == 0
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_after_a_fork(fast_only):
    """In a process of its own, as this one may hold JAX's threads."""
    subprocess.run([sys.executable, "-c", FORK], check=True)


@pytest.mark.parametrize("n", [5, 30])
def test_one_matrix_with_bounds_of_every_kind(fast_only, n):
    M, q = monotone(40, n)
    lower, upper = np.random.default_rng(5).choice([0, 0.2, np.inf], (2, *q.shape))
    batch = solve_batch(M[0], q, lower=-lower, upper=upper)
    assert batch.solved.all()
    moved = np.clip(batch.x - (batch.x @ M[0].T + q), -lower, upper) - batch.x
    assert np.abs(moved).max() <= 1e-9
    free = solve_batch(M[0], q, lower=None)
    np.testing.assert_allclose(free.x, np.linalg.solve(M[0], -q.T).T, rtol=1e-7, atol=1e-9)


def test_crossed_bounds_spoil_one_member_and_weights_refuse_bounds():
    M, q = monotone(2, 3)
    batch = solve_batch(M, q, upper=[[1, 1, 1], [1, -1, 1]])
    assert list(batch.status) == ["solved", "numerical_failure"]
    assert "lower[1]" in batch.unsolved[1].message
    with pytest.raises(InputError, match="weights or other bounds"):
        solve_batch(M, q, 1.0, upper=1.0)


@pytest.mark.parametrize("n", [8, 40])
def test_a_start_saves_steps(fast_only, n):
    M, q = monotone(50, n)
    cold = solve_batch(M, q + 1e-6)
    warm = solve_batch(M, q, start=cold)
    np.testing.assert_allclose(warm.x, solve_batch(M, q).x, rtol=1e-6)
    assert warm.iterations.sum() < cold.iterations.sum() / 2
    assert solve_batch(M, q, start=np.nan).solved.all()


def test_no_time_leaves_every_member_unsolved():
    batch = solve_batch(*monotone(100, 4), time_limit=0)
    assert all(status is Status.TIME_LIMIT for status in batch.status)
    assert not batch.solved.any()
    assert np.isfinite(batch.x).all()


@pytest.mark.parametrize("n", [12, 40])
def test_infeasible_members_get_certificates_on_the_fast_path(fast_only, n):
    random = np.random.default_rng(6)
    A, q = random.normal(size=(100, n, n // 2)), random.normal(size=(100, n))
    M = A @ A.transpose(0, 2, 1)
    batch = solve_batch(M, q)
    assert 10 < len(batch.unsolved) < 90
    for i, result in batch.unsolved.items():
        assert_certifies(result, M[i], q[i], to_rounding=True)
        np.testing.assert_allclose(result.s, M[i] @ result.x + q[i], atol=1e-6)


def test_one_huge_entry_of_q_hides_no_row():
    random, exact = np.random.default_rng(7), np.vectorize(Fraction)
    A, K = random.integers(-2, 3, (2, 100, 4, 4)) * 1.0
    M = A[:, :, :1] @ A[:, :, :1].transpose(0, 2, 1) + K - K.transpose(0, 2, 1)
    q = random.integers(-3, 4, (100, 4)) * 1.0
    q[:, 0] = 10 ** random.uniform(9, 18, 100)
    batch = solve_batch(M, q)
    assert np.isin(batch.status, ["solved", "infeasible"]).mean() >= 0.95
    for i in np.flatnonzero(batch.solved):
        s = (exact(M[i]) @ exact(batch.x[i]) + exact(q[i])).astype(float)
        missed = np.where(batch.x[i] > 0, abs(s), -s)
        assert (missed <= 1e-9 * (abs(M[i]) @ batch.x[i] + abs(q[i]))).all()
