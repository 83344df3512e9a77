"""The .nl reader and `wlcp-ampl`, with Pyomo as a client and AMPL's library as a judge."""

import json
import pickle
import re
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wlcp_framework import solve
from wlcp_framework.cli import main as wlcp
from wlcp_framework.cli.ampl import main
from wlcp_framework.files import read_problem

EXECUTABLE = str(Path(sys.executable).with_name("wlcp-ampl"))
HEADERS = Path("/usr/include/ampl-netlib-solvers")
LIBRARY = "camcns cammcp hansmcp harkmcp kormcp oligomcp scarfmcp spatequ transmcp two3mcp vonthmcp"

# 0 ≤ supply ≤ 10 against supply² − price, and price ≥ 0 against supply − demand, where the defined
# variable demand is 8/price. The answer is (2, 4).
MARKET = """\
g3 1 1 0 # problem market
 2 2 1 0 0
 2 0 0 2 1 0
 0 0
 2 0 0
 0 0 0 1
 0 0 0 0 0
 4 0
 0 0
 0 1 0 0 0
S4 1 scale
0 2.5
V2 0 0
o3
n8
v1
C0
o5
v0
n2
C1
o16
v2
O0 0
n0
d1
0 0
x2
0 1
1 1
r
5 3 1
5 1 2
b
0 0 10
2 0
k1
2
J0 2
0 0
1 -1
J1 2
0 1
1 0
"""


@pytest.fixture
def stub(tmp_path):
    (tmp_path / "market.nl").write_text(MARKET)
    return tmp_path / "market"


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    if not (HEADERS.is_dir() and shutil.which("cc")):
        pytest.skip("AMPL's library is not installed: it is Debian's libamplsolver-dev")
    program = tmp_path_factory.mktemp("judge") / "judge"
    source = Path(__file__).with_name("judge.c")
    subprocess.run(
        ["cc", f"-I{HEADERS}", source, "-lamplsolver", "-lm", "-ldl", "-o", program], check=True
    )

    def as_pair(marked):
        variable, flag = divmod(int(struct.unpack("<d", marked[1])[0] - 1e15), 4)
        return b"5" + struct.pack("<ii", flag, variable)

    def run(*stubs):
        ran = subprocess.run([program, *stubs], check=True, capture_output=True, text=True)
        for written in (Path(f"{stub}.nl") for stub in stubs[1:]):
            marked = re.compile(b"4(....%s)" % re.escape(struct.pack("<d", 1e15)[4:]), re.DOTALL)
            written.write_bytes(marked.sub(as_pair, written.read_bytes()))
        return np.array(ran.stdout.split(), float)

    return run


def answer(stub, size=2):
    """The result code and the values in a .sol file."""
    *lines, last = stub.with_suffix(".sol").read_text().splitlines()
    return int(last.split()[2]), np.array(lines[-size:], float)


def changed(stub, *replacements):
    text = MARKET
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    stub.with_suffix(".nl").write_text(text)
    return str(stub)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("suffix", ["", ".nl"])
def test_it_writes_the_answer_as_ampl_reads_it(stub, suffix, ending):
    stub.with_suffix(".nl").write_bytes(MARKET.replace("\n", ending).encode())
    assert main([f"{stub}{suffix}", "-AMPL"]) == 0
    lines = stub.with_suffix(".sol").read_text().splitlines()
    assert lines[1:11] == ["", "Options", "3", "1", "1", "0", "2", "0", "2", "2"]
    assert answer(stub) == (0, pytest.approx([2, 4]))


def test_flags(stub, capsys):
    assert main(["-v"]) == main(["-="]) == main([str(stub)]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("wlcp-ampl 0.")
    assert "major_iteration_limit" in printed
    assert not stub.with_suffix(".sol").exists()
    assert main([str(stub), "max_iter=1", "wantsol=1"]) == 1
    assert answer(stub)[0] == 400
    assert main([]) == main([str(stub), "-x"]) == main([str(stub), "tol=tight"]) == 2


@pytest.mark.parametrize(
    ("variable", "text", "words", "code"),
    [
        ("path_options", "major_iteration_limit 1 crash_method=none", [], 400),
        ("wlcp_options", "time_limit = 0", [], 401),
        ("wlcp-ampl_options", "MAX_ITER=1", [], 400),
        ("path_options", "major_iteration_limit=1", ["max_iter=50", "outlev=0"], 0),
    ],
)
def test_options_come_from_the_environment_and_then_the_command_line(
    stub, monkeypatch, variable, text, words, code
):
    monkeypatch.setenv(variable, text)
    assert main([str(stub), "-AMPL", *words]) == 0
    assert answer(stub)[0] == code


def test_an_infeasible_model_has_its_code_and_its_names(stub, capsys):
    stub.with_suffix(".row").write_text("profit\nclearing\nnothing\n")
    changed(stub, ("C1\no16\nv2", "C1\nn-11"))
    assert main([str(stub), "-AMPL"]) == 0
    assert answer(stub)[0] == 200
    assert "all of clearing within" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        (("O0 0\nn0", "O0 0\nv2"), "no objective: deactivate cost"),
        ((" 0 0 0 0 0\n 4", " 0 0 0 1 0\n 4"), "continuous or fixed, unlike price"),
        (("S4", "F0 0 -1 gsl_sf_gamma\nS4"), "imports the function gsl_sf_gamma"),
        (("o16", "o60"), "operator o60"),
        (("5 1 2", "2 0"), "clearing is an inequality"),
        (("5 1 2", "5 1 3"), "damaged"),
        (("n8", "nnan"), "not finite|is nan"),
        (("v1\nC0", "v7\nC0"), "no variable 7"),
        ((" 2 2 1", " 2000000000 2 1"), "cut short"),
        (("g3 1", "hello"), "not an .nl file"),
    ],
)
def test_what_cannot_be_solved_gets_one_line_and_no_answer(stub, capsys, replacement, message):
    stub.with_suffix(".row").write_text("profit\nclearing\ncost\n")
    stub.with_suffix(".col").write_text("supply\nprice\n")
    assert main([changed(stub, replacement), "-AMPL"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert not stub.with_suffix(".sol").exists()


def test_a_file_that_is_cut_anywhere_is_refused(stub, judge):
    judge(stub, stub.with_name("binary"))
    for whole in (MARKET.encode(), stub.with_name("binary.nl").read_bytes()):
        for length in range(len(whole)):
            stub.with_suffix(".nl").write_bytes(whole[:length])
            with pytest.raises(ValueError, match=r"cut short|damaged|empty|not an \.nl"):
                read_problem(stub.with_suffix(".nl"))


def test_every_operator_agrees_with_ampls_library(stub, judge):
    """Each is added to the first row, where the judge would see a wrong value."""
    half = "o2\nn0.1\nv1"
    unary = [13, 14, 15, 16, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 49, 50, 51, 53]
    terms = [f"o{code}\n{half}" for code in unary] + ["o52\no0\nn2\nv1"]
    terms += [f"o{code}\no0\nn7\nv1\nn3.3" for code in (1, 3, 4, 6, 48, 55)]
    terms += [f"o{code}\nn-2.345\nn1" for code in (57, 58)]
    terms += [f"o{code}\n3\nv1\nn0.5\nv0" for code in (11, 12)]
    tests = [f"o{code}\nv0\nn50" for code in (22, 23, 24, 28, 29, 30)]
    tests += [f"o20\n{tests[0]}\n{tests[2]}", f"o21\n{tests[0]}\n{tests[2]}", f"o34\n{tests[0]}"]
    terms += [f"o35\n{test}\n{half}\nn{k}" for k, test in enumerate(tests)]
    terms += ["o64\n3\nn-1\nn-2\nn2\nn1\nn5\nv1"]
    total = f"o2\nn0.01\no54\n{len(terms)}\n" + "\n".join(terms)
    changed(stub, ("C0\n", f"C0\no0\n{total}\n"))
    judge(stub, stub.with_name("binary"))
    for each in (stub, stub.with_name("binary")):
        assert main([str(each), "-AMPL"]) == 0
        assert np.abs(judge(each)).max() < 1e-8
        assert 0 < answer(each)[1][0] < 1.99
    read_problem(stub.with_suffix(".nl")).check_jacobian([2, 4.3])


@pytest.mark.parametrize("name", LIBRARY.split())
def test_a_model_of_the_gams_library_in_binary(data, tmp_path, judge, name):
    judge(data / "nl" / name, tmp_path / name)
    assert (tmp_path / f"{name}.nl").read_bytes().startswith(b"b")
    assert main([str(tmp_path / name), "-AMPL"]) == 0
    assert answer(tmp_path / name)[0] == 0
    assert np.abs(judge(tmp_path / name)).max() < 1e-5


@pytest.mark.parametrize("factor", [2, 5])
@pytest.mark.parametrize("name", LIBRARY.split())
def test_a_model_of_the_gams_library_from_a_scattered_start(data, name, factor):
    problem = read_problem(data / "nl" / f"{name}.nl")
    x0 = problem.x0 * factor ** np.random.default_rng(factor).uniform(-1, 1, problem.x0.size)
    result = solve(problem.with_data(x0=x0))
    assert result.solved
    x = result.x
    assert np.abs(x - np.clip(x - problem.F(x), problem.lower, problem.upper)).max() < 1e-4


def test_pyomos_added_variables_are_eliminated(data):
    assert read_problem(data / "nl" / "hansmcp.nl").x0.size == 43


def test_wlcp_solve_and_read_problem(stub, capsys):
    stub.with_suffix(".col").write_text("supply\nprice\n")
    problem = pickle.loads(pickle.dumps(read_problem(stub.with_suffix(".nl"))))
    assert problem.names == ("supply", "price")
    assert solve(problem).x == pytest.approx([2, 4])
    assert wlcp(["solve", f"{stub}.nl", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["variables"] == ["supply", "price"]
    assert printed["x"] == pytest.approx([2, 4])


def test_pyomo_runs_it_in_the_place_of_path():
    pyo = pytest.importorskip("pyomo.environ")
    from tests.tape.economies import residual, trade

    m, solver = trade(2, 3), pyo.SolverFactory("path", executable=EXECUTABLE)
    m.tariff[1] = 0.4
    assert solver.available()
    limited = solver.solve(m.clone(), options={"major_iteration_limit": 1})
    assert limited.solver.termination_condition == "maxIterations"
    assert pyo.check_optimal_termination(solver.solve(m, symbolic_solver_labels=True))
    assert residual(m) < 1e-7
    assert m.wage[1].value != pytest.approx(1)


@pytest.mark.parametrize(("total", "code"), [(9, 0), (4, 500)])
def test_an_equation_whose_partner_the_file_has_lost_is_checked(tmp_path, total, code):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.numeraire, m.x = pyo.Var(bounds=(1, 1), initialize=1), pyo.Var(initialize=1)
    m.cube = pyo.Constraint(expr=m.x**3 == 8 * m.numeraire)
    m.total = pyo.Constraint(expr=total - m.numeraire - m.x**3 == 0)
    m.write(str(tmp_path / "m.nl"))
    assert main([str(tmp_path / "m"), "-AMPL"]) == 0
    assert answer(tmp_path / "m")[0] == code
    with pytest.raises(ValueError, match="more equations than unknowns"):
        read_problem(tmp_path / "m.nl")


@pytest.mark.parametrize("name", ["camcns", "vonthmcp"])
def test_far_starts_where_the_jacobian_is_nearly_singular_take_few_iterations(data, name):
    problem = read_problem(data / "nl" / f"{name}.nl")
    factors = 5 ** np.random.default_rng(0).uniform(-1, 1, (5, problem.x0.size))
    results = [solve(problem.with_data(x0=x0), max_iter=65) for x0 in problem.x0 * factors]
    assert sum(result.solved for result in results) >= 4
