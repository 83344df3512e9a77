"""The public problems, each with its unknowns in a seeded random order."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import loadmat

from tests.conftest import SHARED_DATA
from tests.oracle import assert_certifies, assert_solves, box_error
from wlcp_framework import WLCP, BoxLCP, Scaled, load_plugin, solve
from wlcp_framework.linalg import sparse
from wlcp_framework.models import QuadraticProgram


def listed(table):
    """The rows of a table; where the data is absent, one that the `data` fixture skips."""
    if not (SHARED_DATA / table).exists():
        return [None]
    with (SHARED_DATA / table).open() as file:
        rows = json.load(file) if table.endswith(".json") else list(csv.DictReader(file))
    return [pytest.param(row, id=row["name"]) for row in rows]


def reordered(path, *names):
    fields = loadmat(path)
    M, order = fields["M"], np.random.default_rng(1).permutation(fields["q"].size)
    M = (sp.csr_array(M) if sp.issparse(M) else M)[order][:, order].astype(float)
    return M, *(fields[name].ravel()[order].astype(float) for name in names)


@pytest.mark.parametrize("row", listed("lcp/expected.csv"))
def test_lcp(data, row):
    M, q = reordered(data / "lcp" / f"{row['name']}.mat", "q")
    check = assert_solves if row["status"] == "solved" else assert_certifies
    check(solve(WLCP(M, q)), M, q)


@pytest.mark.parametrize("row", listed("box/expected.csv"))
def test_box(data, row):
    fields = reordered(data / "box" / f"{row['name']}.mat", "q", "lower", "upper")
    result = solve(BoxLCP(*fields))
    assert result.solved
    assert box_error(*fields, result.x) <= 1e-9


@pytest.mark.parametrize("row", listed("awkward.json"))
def test_awkward(data, row):
    q = np.array(row["q"])
    M, w = np.reshape(row["M"], (q.size, q.size)), np.array(row.get("w", 0.0))
    result = solve(WLCP(row["M"], row["q"], row.get("w")))
    if row["status"] == "solved":
        assert_solves(result, M, q, w)
    else:
        assert_certifies(result, M, q)


@pytest.mark.parametrize("row", listed("qp/optima.csv"))
def test_qp(data, row):
    fields = loadmat(data / "qp" / f"{row['name']}.mat")
    c, lower, upper = (fields[name].ravel().astype(float) for name in "qlu")
    answer = QuadraticProgram(fields["P"], c, fields["A"], lower, upper).solve()
    assert answer.status == "solved"
    x, values = answer.x, fields["A"] @ answer.x
    objective = x @ (fields["P"] @ x) / 2 + c @ x + float(fields["r"].item())
    assert objective == pytest.approx(float(row["objective"]), rel=1e-6, abs=1e-6)
    assert np.maximum(lower - values, values - upper).max() <= 1e-7


@pytest.mark.parametrize("name", ["STADAT1", "STADAT3"])
def test_the_start_is_wide_enough_for_a_solution_that_is_far_out(data, name):
    fields = loadmat(data / "qp" / f"{name}.mat")
    c, lower, upper = (fields[name].ravel().astype(float) for name in "qlu")
    result = QuadraticProgram(fields["P"], c, fields["A"], lower, upper).solve().result
    assert result.solved
    assert result.iterations <= 22


def test_the_linear_program_alone_proves_an_ill_conditioned_problem_infeasible(data):
    M, q = reordered(data / "lcp" / "lp_klein1.mat", "q")
    for rows, columns in 10 ** np.random.default_rng(0).uniform(-3, 3, (60, 2, q.size)):
        problem = WLCP(sp.diags_array(rows) @ M @ sp.diags_array(columns), rows * q)
        y = rows * solve(problem, method=Scaled(load_plugin("methods", "farkas"))).certificate
        assert y.min() >= 0
        assert (y @ M).max() < 1e-6 * -(q @ y) * abs(M).max() / np.abs(q).max()


def test_zero_pivots_cost_no_restart_without_the_sparse_extra(data, monkeypatch):
    monkeypatch.setattr(sparse, "optional", lambda module: None)
    fields = loadmat(data / "qp" / "QSHIP12L.mat")
    result = solve(QuadraticProgram(*(fields[name] for name in "PqAlu")))
    assert result.solved
    assert "restart" not in result.stages


def test_zero_pivots_print_nothing_without_the_sparse_extra(data):
    program = "import sys; sys.modules['rslab'] = None; from wlcp_framework.cli import main; main()"
    command = [sys.executable, "-c", program, "solve", data / "lcp" / "lp_share1b.mat", "--json"]
    assert json.loads(subprocess.check_output(command))["status"] == "solved"
