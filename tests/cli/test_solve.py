import json
from pathlib import Path

import pytest

import wlcp_plugins
from wlcp_framework import solve
from wlcp_framework.files import read_problem, read_result

# With the example's M and q, s is (1, 1, 1) here, so that xs is its w.
X = pytest.approx([1, 2, 0], abs=1e-6)


def test_the_example(wlcp):
    ran = wlcp("solve problem.json --json")
    assert (ran.status, ran.err, ran.json["status"], ran.json["x"]) == (0, "", "solved", X)
    assert ran.json.keys() >= {"s", "iterations", "error"}
    assert "solved after" in wlcp("solve problem.json").out


@pytest.mark.parametrize(
    "vectors",
    [
        "q.csv w.txt",
        "--q q.csv --w 1,2,0",
        "--q=-5,-4,3 --w w.txt",
        "--q -5,-4,3 --w w.txt",
        "q.csv 1;2,0;0",
        "--tol 1e-9 q.csv --max-iter 50 w.txt",
    ],
)
def test_separate_files(wlcp, vectors):
    Path("M.csv").write_text("4;1;0\n-1;3;1\n0;-1;2\n")
    Path("q.csv").write_text("q\n-5\n-4,0\n3\n")
    Path("w.txt").write_text("1 2 0")
    assert wlcp(f"solve M.csv {vectors} --json").json["x"] == X


def test_a_method_by_name_runs_as_it_does_from_python(wlcp):
    expected = solve(read_problem("problem.json"), engine=wlcp_plugins.modified(0.3, rho=0.8))
    ran = wlcp("solve problem.json --theta 0.3 --param rho=0.8 --json")
    assert (ran.json["iterations"], ran.json["x"]) == (expected.iterations, expected.x.tolist())


def test_an_unsolved_problem_has_status_1_and_can_be_resumed(wlcp):
    ran = wlcp("solve problem.json --max-iter 1 --out r.npz --out r.csv")
    assert (ran.status, "Raise --max-iter." in ran.out) == (1, True)
    assert read_result("r.npz").status == "iteration_limit"
    assert "iteration_limit" in Path("r.csv").read_text()
    assert wlcp("solve problem.json --start r.npz --json").json["x"] == X


def test_an_infeasible_problem_shows_its_certificate(wlcp):
    Path("p.json").write_text(json.dumps({"M": [[-1]], "q": [-1]}))
    ran = wlcp("solve p.json --json")
    assert (ran.status, ran.json["status"]) == (1, "infeasible")
    assert ran.json["certificate"][0] > 0


def test_a_quadratic_program_counts_its_constant(wlcp):
    fields = {"P": [[2]], "q": [-4], "A": [[1]], "l": [-1e20], "u": [1], "r": 7}
    Path("qp.json").write_text(json.dumps(fields))
    ran = wlcp("solve qp.json --json --out qp.xlsx")
    assert (ran.json["objective"], *ran.json["multipliers"]) == pytest.approx((4, 2))


def test_public_files(wlcp, data):
    assert wlcp("solve --json", data / "qp/HS21.mat").json["objective"] == pytest.approx(-99.96)
    assert "BoxLCP" in wlcp("solve", data / "box/RCD.mat").out
    assert wlcp("solve --json --entry case01", data / "awkward.json").json["x"] == [9.8]


def test_verbose_logs_to_standard_error_only(wlcp):
    ran = wlcp("solve problem.json --json --verbose")
    assert (ran.json["x"], "iteration 1:" in ran.err) == (X, True)
    assert wlcp("solve problem.json").err == ""


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--tol -1", "tol must lie"),
        ("--tol nan", "tol must lie"),
        ("--max-iter 1.5", "whole number"),
        ("--preset nope", "modified"),
        ("--param rho", "NAME=VALUE"),
        ("--rho 0.5 --param rho=0.6", "each name once"),
        ("--w 1,2", "3 entries"),
        ("--w missing.csv", "not a file"),
        ("--sheet one", "for tables"),
        ("--entry 1", "JSON list"),
        ("--start market.csv", "a start is"),
        ("--start problem.json", "lacks x"),
        ("1,2,3 --q 1,2,3", "twice"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(wlcp, flags, complaint):
    ran = wlcp(f"solve problem.json {flags}")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert complaint in ran.err


def test_one_weight_stands_for_a_multiple_of_a_cones_identity(wlcp):
    Path("cone.json").write_text('{"M": [[1, 0], [0, 1]], "q": [0, 0], "cones": [2]}')
    assert wlcp("solve cone.json --w 4 --json").json["x"] == pytest.approx([2, 0], abs=1e-8)
