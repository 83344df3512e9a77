"""The compiled bookkeeping of a program, held against the NumPy one."""

import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework.models import QuadraticProgram

pytest.importorskip("numba")


def program(seed, spread=1.0):
    """Few columns and many short rows, so that bounds repeat, tie and cross."""
    random = np.random.default_rng(seed)
    m, n = random.integers(1, 30), random.integers(1, 9)
    A = random.integers(-2, 3, (m, n)) * (random.random((m, n)) < 0.3)
    F, x = random.integers(-2, 3, (n, n // 2)), random.integers(-1, 2, n)
    levels = A @ x + spread * random.integers(-1, 2, m)
    below, above = random.choice([0, 1, 1e7, np.inf], (2, m))
    P, storage = F @ F.T, (np.array, sp.csr_array)[seed % 2]
    return QuadraticProgram(
        storage(P) if seed % 3 else None,
        random.normal(size=n),
        storage(A),
        levels - below,
        levels + above,
        bounds=(-3, random.choice([1, 4], n)),
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_conditions_are_the_same(seed):
    plain, fast = program(seed), program(seed)
    fast.use_kernels()
    for a, b in zip(plain._constraints.sorted, fast._constraints.sorted, strict=True):
        assert np.array_equal(a, b)
    for a, b in zip(plain.form.operator.compressed, fast.form.operator.compressed, strict=True):
        assert np.array_equal(a, b)


@pytest.mark.parametrize("seed", range(30))
def test_the_compiled_check_is_no_more_lenient(seed):
    plain, fast, random = program(seed, 0.0), program(seed, 0.0), np.random.default_rng(seed)
    answer = fast.solve(compiled=True)
    assert answer.status == "solved"
    solution = plain.unknowns_of(answer.result.point)
    for size in (0.0, 1e-12, 1e-10, 1e-8, 1e-6):
        z = plain.form.clip(solution * (1 + size * random.normal(size=solution.size)))
        with np.errstate(all="ignore"):
            if fast.check_unknowns(z, 1e-6, compiled=True).error <= 1e-6:
                assert plain.check_unknowns(z, 1.01e-6).error <= 1.01e-6
    with np.errstate(all="ignore"):
        assert fast.check_unknowns(solution * np.nan, 1e-6, compiled=True).error == np.inf
