"""What a newcomer tries first."""

import logging
import subprocess
import sys

import numpy as np
import pytest

from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, InputError, InputTypeError, load_plugin, solve
from wlcp_framework.models import QuadraticProgram, RiskBudget

M, Q = np.array([[2.0, 1], [1, 2]]), np.array([-5.0, -6])


def test_a_result_prints_as_a_short_summary():
    lines = str(solve(WLCP(np.eye(1000), -np.ones(1000)))).splitlines()
    assert lines[0].startswith("solved after")
    assert lines[1:] == ["x = [1. 1. 1. ... 1. 1. 1.]", "s = [0. 0. 0. ... 0. 0. 0.]"]
    assert "No point meets" in str(solve(WLCP([[0]], [-1])))


def test_a_frame_has_the_problems_names_and_flags_what_is_no_answer():
    pandas = pytest.importorskip("pandas")
    q = pandas.Series(Q, index=["left", "right"])
    frame = solve(WLCP(M, q)).to_frame()
    assert frame["x"].to_dict() == pytest.approx({"left": 4 / 3, "right": 7 / 3})
    assert list(frame.columns) == ["x", "s"]
    assert list(solve(QuadraticProgram(M, Q, variables=["a", "b"])).to_frame().index) == ["a", "b"]
    assert set(solve(WLCP(-M, q)).to_frame()["status"]) == {"infeasible"}


@pytest.mark.parametrize(
    ("group", "name"), [("methods", "mizuno-todd-ye"), ("presets", "predictor-corrector")]
)
def test_a_method_by_name_from_an_array(group, name):
    problem = WLCP(M, Q, 1)
    result = solve(problem, method=name, start=[3, 3])
    assert result.solved
    assert result == solve(problem, method=load_plugin(group, name), start=np.full(2, 3.0))


@pytest.mark.parametrize(
    "problem",
    [
        WLCP(M, Q),
        BoxLCP(M, Q, 0, 2),
        GeneralWLCP(-M, np.eye(2), None, Q),
        QuadraticProgram(M, Q, [[1, 1]], None, 1),
        RiskBudget(M, [1, 2]),
    ],
)
def test_every_problem_starts_from_an_array(problem):
    assert solve(problem, start=[1, 0.5]).x == pytest.approx(solve(problem).x)
    with pytest.raises(InputError, match="start"):
        solve(problem, start=[1, 2, 3])


def test_mistakes_show_the_right_call():
    with pytest.raises(InputTypeError, match=r"solve\(WLCP\(M, q\)\)"):
        solve(M, Q)
    with pytest.raises(InputError, match="mizuno-todd-ye"):
        solve(WLCP(M, Q), method="mizuno")


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        ("", 1),
        (f"logging.basicConfig(level={logging.INFO})", 1),
        ("logging.basicConfig()", 0),
        ("logging.disable()", 0),
    ],
)
def test_the_log_shows_unless_logging_is_configured_otherwise(setting, lines):
    program = (
        f"import logging; from wlcp_framework import *; {setting}\n"
        "solve(WLCP([[2]], [-1], 1), method='predictor-corrector', observers=[LoggingObserver()])"
    )
    ran = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert ran.stderr.count("iteration 1:") == lines
