"""Numba's cache may be empty, damaged or off. Each case has a process and a cache of its own."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("numba")

WARM_STEP = """
import sys, numpy as np, scipy.sparse as sp
from wlcp_framework import WLCP, solve, solve_batch
M = sp.diags_array([-1, 2.5, -1], offsets=[-1, 0, 1], shape=(500, 500), dtype=float)
problem = WLCP(M, np.sin(np.arange(500) / 25))
result = solve(problem.with_data(q=problem.q + 0.01), start=solve(problem), time_limit={limit})
assert result.solved and solve_batch(np.eye(2), [[-1, 1]], time_limit=30).solved.all()
print(*result.stages)
"""


def warm_step(cache, limit=None, **settings):
    """Whether it ran the kernel, and whether it announced a compilation."""
    ran = subprocess.run(
        [sys.executable, "-c", WARM_STEP.format(limit=limit)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings,
        capture_output=True,
        text=True,
        check=True,
    )
    return "tridiagonal" in ran.stdout, "compiling" in ran.stderr


def test_a_time_limit_begins_no_compilation_and_a_damaged_cache_is_mended(tmp_path):
    assert warm_step(tmp_path, limit=10) == (False, False)
    assert warm_step(tmp_path) == (True, True)
    for path in tmp_path.rglob("*.nbi"):
        path.write_bytes(path.read_bytes()[:20])
    assert warm_step(tmp_path) == (True, True)
    assert warm_step(tmp_path, limit=10) == (True, False)


def test_with_numba_switched_off(tmp_path):
    assert warm_step(tmp_path, NUMBA_DISABLE_JIT="1") == (False, False)
