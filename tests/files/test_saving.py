import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, InputError, InputTypeError, Result
from wlcp_framework.files import (
    FORMAT_VERSION,
    read_problem,
    read_result,
    save_problem,
    save_result,
)
from wlcp_framework.models import FisherMarket, RiskBudget
from wlcp_framework.models.quadratic.model import QuadraticProgram

# The samples were written by format version 1, and must never be written again.
SAMPLES = Path(__file__).parent / "samples"
M = np.array([[2.0, 1 / 3], [1 / 3, 1.0]])
EYE = np.eye(2)
PROBLEMS = {
    "wlcp": (WLCP, {"M": M, "q": [-1, 0.1], "w": [1e-300, 2]}),
    "sparse": (WLCP, {"M": sp.csr_array(np.triu(M)), "q": [1, 2], "w": [0, 0]}),
    "empty": (WLCP, {"M": np.empty((0, 0)), "q": [], "w": []}),
    "box": (BoxLCP, {"M": M, "q": [1, 2], "lower": [-np.inf, 0], "upper": [1, np.inf]}),
    "general": (GeneralWLCP, {"P": M, "Q": -EYE, "R": np.empty((2, 0)), "a": [1, 2], "w": [1, 0]}),
    "qp": (
        QuadraticProgram,
        {"P": M, "c": [1, 2], "A": [[1, 1]], "lower": [1], "upper": [np.inf], "constant": 0.1},
    ),
    "lp": (QuadraticProgram, {"P": None, "c": [1], "A": [[1]], "lower": [0], "w": [2]}),
    "market": (
        FisherMarket,
        {"utilities": sp.csr_array(M), "budgets": [1, 2], "supplies": [3, 4], "goods": ("=a", "é")},
    ),
    "risk": (RiskBudget, {"covariance": M, "budgets": [1, 3], "assets": ("007", "b")}),
}
RESULTS = {
    "solved": Result([0.1], [0.0], [2.0], status="solved", iterations=3, error=0.0, stages=("a",)),
    "infeasible": Result(
        [0.0], [-1.0], status="infeasible", iterations=0, error=np.inf, certificate=[1], message="é"
    ),
}
suffixes = pytest.mark.parametrize("suffix", [".json", ".npz"])


@suffixes
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_loads_back_equal(tmp_path, name, suffix):
    kind, fields = PROBLEMS[name]
    save_problem(tmp_path / f"p{suffix}", kind(**fields))
    for path in (tmp_path / f"p{suffix}", SAMPLES / f"{name}{suffix}"):
        problem = read_problem(path)
        assert type(problem) is kind
        for field, given in fields.items():
            read = getattr(problem, field)
            assert sp.issparse(read) == sp.issparse(given)
            pair = (read.toarray(), given.toarray()) if sp.issparse(given) else (read, given)
            assert np.array_equal(*pair), field


@suffixes
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_loads_back_equal(tmp_path, name, suffix):
    save_result(tmp_path / f"r{suffix}", RESULTS[name])
    assert read_result(tmp_path / f"r{suffix}") == RESULTS[name]
    assert read_result(SAMPLES / f"{name}{suffix}") == RESULTS[name]


def test_saved_json_is_strict_and_of_the_current_version(tmp_path):
    save_problem(tmp_path / "box.json", read_problem(SAMPLES / "box.json"))
    save_result(tmp_path / "result.json", RESULTS["infeasible"])
    for name in ("box.json", "result.json"):
        fields = json.loads((tmp_path / name).read_text(), parse_constant=pytest.fail)
        assert fields["format_version"] == FORMAT_VERSION


@pytest.mark.parametrize(("name", "read"), [("wlcp", read_problem), ("solved", read_result)])
def test_a_newer_version_is_refused(tmp_path, write, name, read):
    fields = json.loads((SAMPLES / f"{name}.json").read_text()) | {"format_version": 99}
    np.savez(tmp_path / "new.npz", format_version=99)
    for path in (write(json.dumps(fields), "new.json"), tmp_path / "new.npz"):
        with pytest.raises(InputError, match=r"version is 99.*upgrade"):
            read(path)


def test_a_result_and_a_problem_are_told_apart():
    with pytest.raises(InputError, match="a Result, not a problem"):
        read_problem(SAMPLES / "solved.npz")
    with pytest.raises(InputError, match="not a saved result"):
        read_result(SAMPLES / "wlcp.json")


def test_what_cannot_be_saved_leaves_no_file(tmp_path):
    with pytest.raises(InputTypeError, match="LinearOperator"):
        save_problem(tmp_path / "p.json", WLCP(aslinearoperator(M), [1, 2]))
    with pytest.raises(InputError, match=r"\.json or \.npz"):
        save_problem(tmp_path / "p.mat", WLCP(M, [1, 2]))
    assert not list(tmp_path.iterdir())
