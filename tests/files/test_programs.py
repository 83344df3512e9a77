"""Programs in MPS and QPS files, and in other solvers' blocks."""

import csv
import gzip
import json

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

from wlcp_framework import InputError
from wlcp_framework.cli import main
from wlcp_framework.files import read_problem, save_problem
from wlcp_framework.models import QuadraticProgram

# Maximise 3·tea + 2·jam − tea² + 10 with 2 ≤ tea + jam ≤ 4 and jam ≤ 3: tea = 1 and jam = 3.
PLAN = """* a comment, with commas
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  profit
 L  hours
COLUMNS
    tea       profit    3   hours   1
    jam       profit    2   hours   1
RHS
    rhs       hours     4   profit  -10
RANGES
    rng       hours     2
BOUNDS
 UP bnd       jam       3
QUADOBJ
    tea       tea       -2
ENDATA
"""


def written(tmp_path, text, name="plan.mps"):
    path, content = tmp_path / name, text.encode()
    path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return path


@pytest.mark.parametrize("name", ["plan.mps", "PLAN.QPS", "plan.qps.gz", "plan", "plan.txt"])
def test_names_ranges_the_constant_and_the_sense(tmp_path, name):
    program = read_problem(written(tmp_path, PLAN.replace("\n", "\r\n"), name))
    answer = program.solve()
    assert (program.variables, program.constraints) == (("tea", "jam"), ("hours",))
    assert (program.lower[0], program.upper[0]) == (2, 4)
    assert [*answer.x, answer.objective] == pytest.approx([1, 3, 18])
    assert [*answer.multipliers, *answer.bound_multipliers] == pytest.approx([1, 0, 1])
    for suffix in (".json", ".npz"):
        save_problem(saved := tmp_path / f"saved{suffix}", program)
        assert read_problem(saved) == program


@pytest.mark.parametrize(
    ("changes", "objective"),
    [
        ({"OBJSENSE\n    MAX": "OBJSENSE MAXIMIZE"}, 18),
        ({"OBJSENSE\n    MAX\n": "", "* a comment": "*SENSE:Maximize\n*"}, 18),
        ({"ROWS\n": "OBJNAME\n profit\nROWS\n N  other\n"}, 18),
        ({"ROWS": "rows", " L ": " l ", " UP ": " up ", "QUADOBJ": "quadobj"}, 18),
        ({"QUADOBJ\n    tea       tea": "QSECTION profit\n x x", "tea": "x"}, 18),
        ({"rng       hours     2": "hours 2 $ no name"}, 18),
        ({"3   hours   1": "3   hours   1e-14"}, 18.25),
        ({"jam       3": "jam -1"}, 8),
        ({"OBJSENSE\n    MAX\n": "", "ENDATA": "OBJSENSE\nMAX\nENDATA"}, 18),
        ({"profit  -10": "profit -1D1\n other hours 1", "jam       3": "jam 3\n UP b2 tea 0"}, 18),
        ({"hours     2": "hours 2 $weekly\n second hours 0", "L  hours": "L hours $x y"}, 18),
        ({"3   hours   1": "3", "RHS\n": " tea hours 1\nRHS\n"}, 18),
        ({"QUADOBJ": "ENDATA\nNAME PLAN\nQUADOBJ"}, 18),
        ({"QUADOBJ": "QMATRIX", "-2\n": "-2\n tea jam -1\n jam tea -1\n jam jam -2\n"}, 12.25),
        ({"-2\n": "-2\n jam tea -1\n jam jam -2\n"}, 12.25),
        ({"    tea": "tea", "    rhs": "RHS", "jam": "$jam"}, 18),
    ],
)
def test_other_legal_ways_to_write_it(tmp_path, changes, objective):
    text = PLAN
    for old, new in changes.items():
        text = text.replace(old, new)
    assert read_problem(written(tmp_path, text)).solve().objective == pytest.approx(objective)


def test_names_may_hold_spaces_in_the_fixed_format(tmp_path):
    text = """NAME          PLAN  (A TITLE)
ROWS
 N  COST
 L  HOURS
 L  MY ROW
COLUMNS
    TEA 1     COST                1.   HOURS               1.
    TEA 1     MY ROW              1.
RHS
    RHS 1     HOURS               4.   MY ROW              9.
RANGES
    RNG 1     HOURS               1.
BOUNDS
 UP BND-1     TEA 1               5.
QUADOBJ
    TEA 1     TEA 1               2.
ENDATA
"""
    program = read_problem(written(tmp_path, text))
    assert program.variables == ("TEA 1",) and program.solve().objective == pytest.approx(12)
    with pytest.raises(InputError, match="line 14: TEA 1 must be integer"):
        read_problem(written(tmp_path, text.replace(" UP ", " UI ")))


def test_tiny_entries_stay(tmp_path):
    program = read_problem(written(tmp_path, PLAN.replace("3   hours   1", "3 hours 1e-30")))
    assert program.A[0, 0] == 1e-30


LP = r"""\ the same plan
Maximize
 profit: 3 tea + 2 jam + 10 + [ - 2 tea ^ 2 ] / 2
Subject To
 hours: tea + jam <= 4
Bounds
 jam <= 3
End
"""


@pytest.mark.parametrize("name", ["plan.lp", "PLAN.LP.gz", "plan.txt"])
def test_the_lp_format(tmp_path, capfd, name):
    pytest.importorskip("highspy")
    program = read_problem(written(tmp_path, LP, name))
    assert (program.variables, program.constraints) == (("tea", "jam"), ("hours",))
    assert program.solve().objective == pytest.approx(18)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LP.replace("<= 4", "<= 4,5"), "line 5"),
        (LP.replace("jam <= 4", "jam + 1 <= 4"), "constant.*ignored"),
        (LP.replace(": tea", ": 1e-14 tea"), "1e-14.*ignored"),
        (LP.replace("End", "General\n tea\nEnd"), "tea must be integer"),
        ("max: 3 x + 2 y;\nc1: x + y <= 4;\n", "lp_solve"),
    ],
)
def test_an_lp_file_is_read_whole_or_refused(tmp_path, text, cause):
    pytest.importorskip("highspy")
    with pytest.raises(InputError, match=cause):
        read_problem(written(tmp_path, text, "plan.lp"))


def test_the_public_files_are_read_as_highs_reads_them(data, tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    for path in sorted((data / "mps").glob("*.gz")):
        (copy := tmp_path / "copy.mps").write_bytes(gzip.decompress(path.read_bytes()))
        highs.readModel(str(copy))
        ours, lp = read_problem(path), highs.getLp()
        parts = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        assert (sp.csc_array(parts, shape=ours.A.shape) != ours.A).nnz == 0
        assert [ours.c.tolist(), ours.lower.tolist(), ours.upper.tolist()] == [
            list(lp.col_cost_),
            lp.row_lower_,
            lp.row_upper_,
        ]
        assert np.array_equal(ours.bounds, [lp.col_lower_, lp.col_upper_])


def test_the_command_shows_names(tmp_path, capsys):
    assert main(["solve", str(written(tmp_path, PLAN)), "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["variables"], fields["objective"]) == (["tea", "jam"], pytest.approx(18))
    main(["solve", str(written(tmp_path, PLAN.replace("jam       3", "jam 1\n UP bnd tea 0.5")))])
    assert "'hours'" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" UP bnd       jam       3", " BV bnd       jam", "jam must be integer"),
        ("ENDATA\n", "", "cut short"),
        ("jam       3", "jam -1\n LO bnd jam 0", "jam has the bounds 0 and -1"),
        ("hours     4", "hours 4,5", "line 12: '4,5' is not a number"),
        ("bnd       jam", "bnd JAM", "line 16: 'JAM' is not declared"),
        ("RANGES", "WIDTHS", "line 13: the section 'WIDTHS'"),
        ("RANGES", " WIDTHS", "line 13"),
        ("QUADOBJ", "QCMATRIX hours", "line 17: the section 'QCMATRIX'"),
        ("QUADOBJ", "QSECTION hours", "line 17: 'hours' is quadratic"),
        ("-2\n", "-2\n tea jam -1\n jam tea -1\n", "line 20.*both triangles"),
        ("QUADOBJ\n", "QMATRIX\n tea jam -1\n", "line 18.*no mirror image"),
        ("2   hours   1", "2 profit 1", "line 10.*earlier line"),
        ("COLUMNS\n", "COLUMNS\n m 'MARKER' 'INTORG'\n", "line 10: tea must be integer"),
        ("ENDATA\n", "ENDATA\n tea jam 1\n", "line 20.*no section"),
        ("ENDATA\n", "ENDATA\n" + PLAN, "line 23|second problem"),
        ("2   hours", "2   huors", "huors"),
        ("-2\n", "2\n", "-P must be positive"),
        ("COLUMNS", "COLUMNS\n  \x01 ?", "line 9"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_problem(written(tmp_path, PLAN.replace(old, new)))


def test_the_public_files_reach_their_optima(data):
    with (data / "mps" / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = [read_problem(data / "mps" / row["file"]).solve() for row in rows]
    assert {answer.status for answer in found} == {"solved"}
    optima = [float(row["optimum"]) for row in rows]
    assert [answer.objective for answer in found] == pytest.approx(optima, rel=1e-7)


BLOCKS = {
    "G and A": {"G": [[1, 0, 0]], "h": [0.5], "A": [1, 1, 1], "b": [3], "ub": [9, 9, 1]},
    "C": {"C": np.eye(3), "l": [0, 0, 0], "u": [0.5, 1e30, 1], "A": [[1, 1, 1]], "b": 3},
    "sides of A": {"A": [[1, 1, 1]], "l": 3, "u": 3, "lb": 0, "ub": [0.5, np.inf, 1]},
    "empty": {"G": [], "h": [], "A": [[1, 1, 1]], "b": [3], "lb": [], "ub": [0.5, 9, 1]},
}


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("name", BLOCKS)
def test_the_blocks_of_other_solvers(tmp_path, name, suffix):
    fields, path = {"P": np.eye(3), "q": [-2, -2, -2], **BLOCKS[name]}, tmp_path / f"qp{suffix}"
    if suffix == ".npz":
        np.savez(path, **fields, **dict.fromkeys({"G", "h", "lb"} - fields.keys()))
    else:
        savemat(path, fields | {"A": sp.csc_array(np.ones((1, 3)))})
    assert read_problem(path).solve().x == pytest.approx([0.5, 1.5, 1])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"G": np.eye(2)}, "G and h"), ({"A": np.eye(2), "b": [1, 1], "Aeq": np.eye(2)}, "Aeq")],
)
def test_blocks_that_would_be_guessed_are_refused(tmp_path, fields, cause):
    np.savez(path := tmp_path / "qp.npz", P=np.eye(2), q=[1, 1], **fields)
    with pytest.raises(InputError, match=cause):
        read_problem(path)


def test_bounds_equal_rows_of_the_identity():
    random = np.random.default_rng(0)
    A, c, high = random.normal(size=(3, 8)), random.normal(size=8), [1, None] * 4
    one = QuadraticProgram(np.eye(8), c, A, None, 0.1, bounds=(0, high)).solve()
    sides = [None] * 3 + [0] * 8, [0.1] * 3 + high
    other = QuadraticProgram(np.eye(8), c, np.vstack([A, np.eye(8)]), *sides).solve()
    assert one.x == pytest.approx(other.x)
    assert [*one.multipliers, *one.bound_multipliers] == pytest.approx(other.multipliers)
    assert QuadraticProgram(None, [1], [1], 2, bounds=(0, 1)).solve().status == "infeasible"
    with pytest.raises(InputError, match="in bounds, lower"):
        QuadraticProgram(None, [1], bounds=(1, 0))
