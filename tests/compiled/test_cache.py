"""Code is reused for other parameters and in other processes, and never after a change."""

import os
import subprocess
import sys

import attrs
import pytest

from wlcp_framework import MissingExtraError, solve
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins import modified

pytest.importorskip("numba")

PROBLEM = csizmadia_problem(4, 0.005)
SOURCE = """
from wlcp_framework import StepRule

SHARE = {share}

def limit(alpha):
    return SHARE * min({cap}, alpha)

class Step(StepRule):
    def length(self, state, direction, t):
        return limit(state.point.longest_step(direction))
"""
SCRIPT = """
import attrs
from wlcp_framework import solve
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins import modified

engine = attrs.evolve(modified(0.5), step=Step())
print(solve(csizmadia_problem(4, 0.005), engine=engine, compiled=True).iterations)
"""


def engine_from(space):
    return attrs.evolve(modified(0.5), step=space["Step"]())


def defined(share, cap):
    space = {}
    exec(SOURCE.format(share=share, cap=cap), space)
    return space


def test_other_parameters_and_data_compile_nothing(monkeypatch):
    solve(PROBLEM, engine=modified(zeta=0.1), compiled=True)
    monkeypatch.setattr("wlcp_framework.compiled.program.compile_entry", None)
    other = csizmadia_problem(4, 0.25)
    assert solve(other, engine=modified(zeta=0.3, rho=0.5), tol=1e-8, compiled=True).solved


def test_a_changed_constant_or_helper_is_seen(agree):
    space = defined(0.5, 1.0)
    counts = [agree(PROBLEM, engine=engine_from(space)).iterations]
    space["SHARE"] = 0.25
    counts.append(agree(PROBLEM, engine=engine_from(space)).iterations)
    space["limit"].__code__ = defined(0.25, 0.5)["limit"].__code__
    counts.append(agree(PROBLEM, engine=engine_from(space)).iterations)
    assert counts[0] < counts[1] < counts[2]


def test_another_process_loads_the_code_from_disk():
    count = solve(PROBLEM, engine=engine_from(defined(0.5, 1.0)), compiled=True).iterations
    output = subprocess.run(
        [sys.executable, "-c", SOURCE.format(share=0.5, cap=1.0) + SCRIPT],
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert "data loaded" in output
    assert "data saved" not in output
    assert int(output.split()[-1]) == count


def test_without_numba_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(MissingExtraError, match=r"wlcp-framework\[compiled\]"):
        solve(PROBLEM, engine=modified(), compiled=True)
