import gzip
import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from wlcp_framework import WLCP, BoxLCP, GeneralWLCP, InputError
from wlcp_framework.files import read_matrix, read_problem
from wlcp_framework.models.quadratic.model import QuadraticProgram

M, Q = [[2, 1], [0, 3]], [-1, 4]


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("kind", [np.array, sp.csc_array])
@pytest.mark.parametrize("dtype", ["f8", "f4", "u1", "i2", "u8", "?"])
def test_mat_files_of_any_type(tmp_path, options, kind, dtype):
    matrix = np.array(M, dtype=dtype)
    fields = {"M": kind(matrix), "q": np.array(Q, dtype="i1"), "w": 0.5, "note": "text"}
    scipy.io.savemat(tmp_path / "p.mat", fields, **options)
    problem = read_problem(tmp_path / "p.mat")
    assert sp.issparse(problem.M) == (kind is sp.csc_array)
    assert dense(problem.M).tolist() == matrix.tolist()
    assert (problem.q.tolist(), problem.w.tolist()) == (Q, [0.5, 0.5])


def test_a_function_handle_beside_a_problem():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/some_functions.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its test data")
    with pytest.raises(InputError, match="holds no problem"):
        read_problem(path)


def test_a_struct_among_other_variables(tmp_path):
    cells = np.array([1, "a"], dtype=object)
    fields = {"lcp": {"M": M, "q": Q, "more": {"a": 1}, "none": []}, "cells": cells}
    scipy.io.savemat(tmp_path / "p.mat", fields)
    assert read_problem(tmp_path / "p.mat").M.tolist() == M


@pytest.mark.parametrize("kind", [np.array, sp.coo_array])
@pytest.mark.parametrize(
    "matrix", [[[1.5, 0, 3], [4, 5, 0]], [[1, 2], [2, 5]], [[0, 2, 1], [-2, 0, 3], [-1, -3, 0]]]
)
def test_matrix_market(tmp_path, write, kind, matrix):
    scipy.io.mmwrite(tmp_path / "m.mtx", kind(np.array(matrix)))
    packed = write(gzip.compress((tmp_path / "m.mtx").read_bytes()), "m.mtx.gz")
    for path in (tmp_path / "m.mtx", packed):
        read = read_matrix(path)
        assert (sp.issparse(read), dense(read).tolist()) == (kind is sp.coo_array, matrix)


@pytest.mark.parametrize("entry", ["1 1 4.5 ", "1 1 +4.5\n", "1 1 4.5\n% the end\n"])
def test_matrix_market_that_scipy_alone_crashes_on_or_refuses(write, entry):
    text = f"%%MatrixMarket matrix coordinate real general\n1 1 1\n{entry}"
    assert dense(read_matrix(write(text, "m.mtx"))).tolist() == [[4.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("coordinate real general\n1 1 1\n1 1 4,5", "line 3"),
        ("coordinate real general\n1 1 1\n1 1 4.5D+01", "line 3"),
        ("coordinate integer general\n1 1 1\n1 1 4.5", "line 3"),
        ("array real general\n2 1\n1 2\n3 4", "line 3"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "both triangles"),
        ("array real symmetric\n2 2\n1\n2", "no triangle"),
        ("array real general\n0 0", "empty"),
    ],
)
def test_matrix_market_that_scipy_alone_misreads(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(write(f"%%MatrixMarket matrix {text}\n", "m.mtx"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.gms", "Scalar a / 1, 2 /;", "GAMS"),
        ("a.csv", "<table><tr><td>1,2", "HTML"),
        ("a.csv", b"PAR1 1,2", "Parquet"),
        ("a.xls", "1,2", "workbook"),
        ("a.rua", "1 2\n3 4", "Harwell-Boeing"),
    ],
)
def test_a_known_format_is_never_taken_for_a_table(write, name, content, cause):
    with pytest.raises(InputError, match=f"{cause}.*not read"):
        read_problem(write(content, name))


def test_a_pattern_matrix(write):
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n%\n\n2 2 2\n1 1\n2 1\n"
    assert dense(read_matrix(write(text, "m.mtx"))).tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_scipy_matrix_with_vectors_from_other_files(tmp_path, write, layout):
    sp.save_npz(tmp_path / "M.npz", sp.coo_array(np.array(M)).asformat(layout))
    np.save(tmp_path / "q.npy", Q)
    problem = read_problem(tmp_path / "M.npz", tmp_path / "q.npy", write("w\n0,5\n2"), decimal=",")
    assert dense(problem.M).tolist() == M
    assert (problem.q.tolist(), problem.w.tolist()) == (Q, [0.5, 2])


def test_one_table_with_a_column_q(write):
    problem = read_problem(write("a,b,Q\n2,1,-1\n0,3,4\n"))
    assert (problem.M.tolist(), problem.q.tolist()) == (M, Q)


def test_a_table_of_q_may_hold_w(write):
    files = write("2,1\n0,3"), write("q,w\n-1,1\n4,2", "q.csv")
    assert read_problem(*files) == WLCP(M, Q, [1, 2])
    assert read_problem(*files, w=5) == WLCP(M, Q, 5)


def test_a_column_is_read_with_the_delimiter_of_its_matrix(write):
    assert read_problem(write("2;1\n0;3"), write("-1,5\n4,0", "q.csv")) == WLCP(M, [-1.5, 4])


@pytest.mark.parametrize(
    ("matrix", "q"), [(",a,b\nb,0,3\na,2,1", "-1\n4"), (",a,b\na,2,1\nb,0,3", "b,4\na,-1")]
)
def test_the_same_names_in_another_order_are_refused(write, matrix, q):
    with pytest.raises(InputError, match="another order"):
        read_problem(write(matrix), write(q, "q.csv"))


def test_decimal_commas_in_one_column_are_not_taken_for_two(write):
    with pytest.raises(InputError, match=r"q\.csv: .*--decimal comma"):
        read_problem(write("2,1\n0,3"), write("1,5\n2,5", "q.csv"))


@pytest.mark.parametrize(
    ("fields", "kind", "expected"),
    [
        ({"M": M, "q": Q, "kind": "singular", "status": "solved"}, WLCP, {"w": [0, 0]}),
        ({"m": M, "Q": Q, "Weights": [1, 2]}, WLCP, {"q": Q, "w": [1, 2]}),
        ({"M": M, "q": Q, "lb": [None, 0], "ub": "inf"}, BoxLCP, {"lower": [-np.inf, 0]}),
        ({"M": M, "q": Q, "lower": None, "upper": 1}, BoxLCP, {"lower": [-np.inf] * 2}),
        ({"P": M, "Q": M, "a": Q, "w": 1}, GeneralWLCP, {"a": Q, "w": [1, 1]}),
        (
            {"q": Q, "A": M, "l": [0, -1e20], "u": [1, 2], "r": 3, "n": 2, "m": 2},
            QuadraticProgram,
            {"c": Q, "constant": 3, "lower": [0, -np.inf]},
        ),
    ],
)
def test_the_keys_tell_the_kind(write, fields, kind, expected):
    problem = read_problem(write(json.dumps(fields), "p.json"))
    assert type(problem) is kind
    assert {name: np.asarray(getattr(problem, name)).tolist() for name in expected} == expected


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"M": M}, "q is missing"),
        ({"X": M}, "no problem.*has X"),
        ({"M": M, "q": Q, "upper": 1}, "lower is missing"),
        ({"M": M, "q": Q, "lower": 0, "upper": 1, "w": 1}, "no w"),
        ({"M": M, "q": Q, "W": 1, "weights": 2}, "both stand for w"),
        ({"P": M, "q": Q, "A": M, "beq": Q}, "it has beq"),
        ({"M": [[1, 2], [3]], "q": Q}, "rows differ"),
        ({"M": [[1, 2], [3, "x"]], "q": Q}, r"M\[1, 1\].*'x'"),
        ({"M": {"shape": [2, 2], "row": [2], "col": [0], "data": [1]}, "q": Q}, r"M.row\[0\]"),
        ([{"name": "a"}, {"name": "b"}], "--entry.*a, b"),
    ],
)
def test_nothing_that_matters_is_passed_over(write, fields, complaint):
    with pytest.raises(InputError, match=f"p.json: .*{complaint}"):
        read_problem(write(json.dumps(fields), "p.json"))


def test_an_entry_by_name_or_number(write):
    path = write(
        json.dumps([{"name": k, "M": M, "q": [q, q]} for k, q in (("a", 1), ("b", 2))]), "l"
    )
    assert [read_problem(path, entry=entry).q[0] for entry in ("b", 1)] == [2, 1]


def test_a_vector_that_the_problem_lacks_is_an_error(write):
    with pytest.raises(InputError, match="has no q"):
        read_problem(write(json.dumps({"P": M, "Q": M, "a": Q}), "p.json"), q=Q)


LAYOUTS = Path(__file__).parent / "layouts"


def test_a_struct_beside_a_whole_problem_is_passed_over(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"M": M, "q": Q, "sol": {"w": [5, 6], "z": [1, 2]}})
    assert read_problem(tmp_path / "p.mat") == WLCP(M, Q)
    scipy.io.savemat(tmp_path / "p.mat", {"lcp": {"M": M, "q": Q}, "sol": {"w": [5, 6]}})
    assert read_problem(tmp_path / "p.mat") == WLCP(M, Q)
    scipy.io.savemat(tmp_path / "p.mat", {"one": {"M": M, "q": Q}, "two": {"M": M, "q": Q}})
    with pytest.raises(InputError, match="one and two"):
        read_problem(tmp_path / "p.mat")


def test_a_stored_false_is_false(tmp_path):
    matrix = sp.csc_array(([True, False, True], [0, 1, 1], [0, 2, 3]))
    scipy.io.savemat(tmp_path / "m.mat", {"M": matrix})
    assert dense(read_matrix(tmp_path / "m.mat")).tolist() == [[1, 0], [0, 1]]


def test_a_compressed_variable_needs_no_end_marker(tmp_path, write):
    scipy.io.savemat(tmp_path / "m.mat", {"M": M})
    content, packer = (tmp_path / "m.mat").read_bytes(), zlib.compressobj()
    packed = packer.compress(content[128:]) + packer.flush(zlib.Z_SYNC_FLUSH)
    path = write(content[:128] + struct.pack("<II", 15, len(packed)) + packed, "m.mat")
    assert read_matrix(path).tolist() == M


@pytest.mark.parametrize("name", ["p.mat.gz", "p.gz"])
def test_version_4_in_gzip(tmp_path, write, name):
    scipy.io.savemat(tmp_path / "p.mat", {"M": M, "q": Q}, format="4")
    assert read_problem(write(gzip.compress((tmp_path / "p.mat").read_bytes()), name)) == WLCP(M, Q)


def test_a_banner_with_one_percent_sign():
    path = LAYOUTS / "one-percent.mtx"
    assert dense(read_matrix(path)).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    ("body", "matrix"),
    [
        ("matrix\n# rows: 2\n# columns: 2\n 2 1\n 0 3", M),
        ("global int32 matrix\n# ndims: 2\n 2 2\n 2\n 0\n 1\n 3", M),
        ("sparse matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n1 1 2\n1 2 1\n2 2 3", M),
        ("diagonal matrix\n# rows: 2\n# columns: 2\n2\n3", [[2, 0], [0, 3]]),
    ],
)
def test_octave_text(write, body, matrix):
    variables = {
        "M": body,
        "q": "double_range\n# base, limit, increment\n-1 5 5",
        "note": "string\n# elements: 1\n# length: 2\nhi",
        "sol": "scalar struct\n# ndims: 2\n 1 1\n# length: 1",
        "w": "scalar\n7",
    }
    text = "".join(f"# name: {name}\n# type: {rest}\n\n\n" for name, rest in variables.items())
    problem = read_problem(write(f"# Created by Octave\n{text}", "p.txt"))
    assert (dense(problem.M).tolist(), problem.q.tolist(), problem.w.any()) == (matrix, Q, False)


@pytest.mark.parametrize("sparse", [False, True])
def test_version_7_3(tmp_path, sparse):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "p.mat", "w", userblock_size=512) as file:
        file["q"], file["sol/w"] = [Q], [[1.0, 2.0]]
        if sparse:
            file["M/data"], file["M/ir"], file["M/jc"] = [2.0, 1, 3], [0, 0, 1], [0, 1, 3]
            file["M"].attrs["MATLAB_sparse"] = np.uint64(2)
        else:
            file["M"] = np.transpose(M)
        for name in ("M", "q", "sol", "sol/w"):
            file[name].attrs["MATLAB_class"] = np.bytes_("struct" if name == "sol" else "double")
    with (tmp_path / "p.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    problem = read_problem(tmp_path / "p.mat")
    assert (dense(problem.M).tolist(), problem.q.tolist(), problem.w.any()) == (M, Q, False)


def test_reading_leaves_the_warning_filters_alone(write, monkeypatch):
    path = write("%%MatrixMarket matrix coordinate real general\n2 2 0\n", "m.mtx")
    with monkeypatch.context() as patch:
        patch.setattr("warnings.catch_warnings", None)
        assert read_matrix(path).nnz == 0
