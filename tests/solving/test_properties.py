import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import oracle
from wlcp_framework import WLCP, Point, solve

SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
SHARES = st.sampled_from([0.0, 0.5, 1.0])
STORAGE = st.sampled_from([np.array, sp.csr_array])


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@seeded(150)
@given(SEEDS, st.sampled_from(oracle.KINDS), st.integers(1, 20), SHARES, SHARES, STORAGE)
def test_a_planted_solution_is_never_denied(random, kind, n, weighted, degenerate, storage):
    M = oracle.matrix(kind, n, random)
    q, w, _ = oracle.planted(M, random, weighted, degenerate / 2)
    given_M, given_q, given_w = storage(M), q.copy(), w.copy()
    result = solve(WLCP(given_M, given_q, given_w))
    if result.solved or kind in oracle.ALWAYS_SOLVED:
        oracle.assert_solves(result, M, q, w)
    assert result.status != "infeasible"
    assert np.isfinite([result.x, result.s]).all()
    assert np.array_equal(sp.csr_array(given_M).toarray(), M)
    assert np.array_equal([given_q, given_w], [q, w])
    assert solve(WLCP(given_M, given_q, given_w)) == result


@seeded(30)
@given(SEEDS, st.sampled_from(["integer", "skew", "arbitrary"]), st.integers(1, 8))
def test_small_problems_agree_with_trying_every_active_set(random, kind, n):
    M, q = oracle.matrix(kind, n, random), np.round(2 * random.normal(size=n))
    result = solve(WLCP(M, q))
    if result.solved:
        oracle.assert_solves(result, M, q)
    else:
        assert not oracle.has_solution(M, q)
    if result.status == "infeasible":
        oracle.assert_certifies(result, M, q)


@seeded(100)
@given(SEEDS, st.sampled_from(["definite", "P"]), st.integers(1, 40), SHARES, STORAGE, st.data())
def test_units_do_not_change_the_answer(random, kind, n, weighted, storage, data):
    M = oracle.matrix(kind, n, random)
    if data.draw(st.booleans(), label="tridiagonal"):
        M = np.triu(np.tril(oracle.matrix("P", n, random), 1), -1)
    q, w, x = oracle.planted(M, random, weighted)
    extreme = data.draw(st.booleans(), label="extreme")
    rows, columns = 10 ** (
        random.choice([-6.0, 6], (2, n)) if extreme else random.uniform(-6, 6, (2, n))
    )
    result = solve(WLCP(storage(rows[:, None] * M * columns), rows * q, rows * w / columns))
    assert result.solved
    assert result.x * columns == pytest.approx(x, abs=1e-6)


@seeded(60)
@given(SEEDS, SHARES, st.sampled_from([0.0, -1.0, 1e-300, 1.0, 1e30, 1e300]))
def test_a_poor_start_costs_no_correctness(random, weighted, size):
    M = oracle.matrix("definite", 15, random)
    q, w, x = oracle.planted(M, random, weighted)
    result = solve(WLCP(M, q, w), start=Point(*size * random.random((2, 15))))
    assert result.solved
    assert result.x == pytest.approx(x, abs=1e-7)
