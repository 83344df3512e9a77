"""The public problems, each with its unknowns in a seeded random order."""

import csv
import json

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import loadmat

from tests.conftest import SHARED_DATA
from tests.oracle import assert_certifies, assert_solves, box_error
from wlcp_framework import WLCP, BoxLCP, solve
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
