"""What a paper needs of a comparison: one footing, its table, its figures, and no stale row."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import attrs
import numpy as np
import pytest

from wlcp_framework import (
    WLCP,
    BoxLCP,
    DenseSolver,
    DistanceToWeights,
    InputError,
    LinearSolver,
    Point,
    StepRule,
    plugin_names,
    solve,
)
from wlcp_framework.cli import main
from wlcp_framework.testing import known_problem
from wlcp_framework.workbench import Comparison, Trial, Variant, compare, grid
from wlcp_plugins import adaptive_kappa, mizuno_todd_ye, modified, predictor_corrector

KNOWN = known_problem("monotone", 5)
METHODS = {
    "default": None,
    "pc": predictor_corrector(),
    "alg 2": modified(0.5),
    "mty": mizuno_todd_ye(),
}
SHARE = 0.9


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


def starting_at(size):
    return attrs.evolve(modified(0.5), start=lambda p: Point(np.ones(5) * size, np.ones(5) * size))


@pytest.mark.parametrize("family", ["monotone", "csizmadia", "infeasible-start", "qp-centring"])
def test_one_start_one_test_and_curves_that_end_at_the_answer(family):
    found = compare(METHODS, known_problem(family, 6))
    assert len({trial.history[0] for trial in found.trials[1:]}) == 1
    for trial in found.trials:
        assert trial.error <= 1e-9 and trial.history[-1][0] == trial.iterations
        assert trial.history[-1][1] <= max(1e4 * trial.error, 1e-11)
    assert [note[:3] for note in found.notes] == ["One", "One"]


def test_a_curve_with_bounds_ends_at_the_error():
    (trial,) = compare({"m": None}, BoxLCP([[2, 1], [-3, 2]], [-9, 1], 0, 3)).trials
    assert trial.history[-1] == (trial.iterations, trial.error)


def test_what_the_user_chose_is_kept_and_named():
    loose = attrs.evolve(modified(0.5), stopping=DistanceToWeights(1e-2))
    methods = {"plain": modified(0.5), "far": starting_at(50), "loose": loose}
    found = compare(methods, KNOWN)
    plain, far, short = (trial.iterations for trial in found.trials)
    assert short < plain < far
    assert found.notes[0].endswith("own: far.") and found.notes[1].endswith("own: loose.")
    forced = compare(methods, KNOWN, start=lambda p: p.start(), stopping=DistanceToWeights(1e-4))
    assert len({trial.history for trial in forced.trials}) == 1
    with pytest.raises(InputError, match="'common', 'own'"):
        compare(methods, KNOWN, start="e")


def test_linear_solvers_and_rules_vary_and_factorizations_are_counted():
    calls = []

    class Logged(LinearSolver):
        def analyze(self, matrix):
            return lambda d: calls.append(d) or (lambda b: np.linalg.solve(matrix + np.diag(d), b))

    rules = [DistanceToWeights(1e-1), DistanceToWeights(1e-9)]
    methods = grid(mizuno_todd_ye, linear_solver=[Logged()], stopping=rules)
    short, long = compare(
        methods | {"e": Variant(modified(), linear_solver=Logged())}, KNOWN
    ).trials[:2]
    assert short.iterations < long.iterations == long.factorizations / 2
    calls.clear()
    found = compare(
        {k: Variant(m, linear_solver=Logged()) for k, m in list(METHODS.items())[1:]}, KNOWN
    )
    assert sum(trial.factorizations for trial in found.trials) == len(calls)
    (refused,) = compare(
        {"m": Variant(linear_solver=DenseSolver())}, known_problem("fisher", 3)
    ).trials
    assert "takes no linear solver" in refused.message


def test_the_table_by_size_has_means_quantities_and_failures(tmp_path):
    rows = [
        ("f-n5-seed0", "solved", 4, 1),
        ("f-n5-seed1", "solved", 7, 2),
        ("f-n5-seed2", "stalled", 99, 9),
        ("mine", "stalled", 3, 0),
    ]
    trials = tuple(
        Trial("θ_1", p, status, k, 0.5, factorizations=2 * k, quantities={"κ": v})
        for p, status, k, v in rows
    )
    found = Comparison(trials, {"methods": {"θ_1": None}, "problems": [row[0] for row in rows]})
    header, *body = found.by_size()
    assert header[2:] == [
        f"θ_1: {k}" for k in ("iterations", "factorizations", "seconds", "κ", "failed")
    ]
    assert body == [["f", 5, 5.5, 11, 0.5, 1.5, 1], ["mine", "", "", "", "", "", 1]]
    assert r"\multicolumn{2}{|c}{$\theta$\_1}" in found.latex_by_size(["κ"])
    with pytest.raises(InputError, match="no column 'speed'"):
        found.by_size(["speed"])
    (trial,) = compare({"m": adaptive_kappa()}, known_problem("csizmadia", 12)).trials
    assert trial.quantities["kappa"] > 1
    if shutil.which("pdflatex"):
        page = (
            rf"\documentclass{{article}}\begin{{document}}{found.latex_by_size()}\end{{document}}"
        )
        (tmp_path / "t.tex").write_text(page, "utf-8")
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, input=b"")


def test_figures_fit_a_column_and_mark_failures(tmp_path):
    pytest.importorskip("matplotlib")
    found = compare(
        {"pc": predictor_corrector(), "slow": modified(0.01)},
        KNOWN,
        max_iter=20,
        out=tmp_path,
        format="pdf",
    )
    assert b"Type3" not in (tmp_path / "convergence.pdf").read_bytes()
    profile, curves = found.plot_profiles("iterations"), found.plot_convergence()
    for figure in (profile, curves):
        assert (
            figure.get_figwidth() <= 3.5
            and figure.get_suptitle() == figure.axes[0].get_title() == ""
        )
    assert [text.get_text() for text in profile.legends[0].texts] == ["pc", "slow (1 failed)"]
    (cross,) = (line for line in curves.axes[0].lines if line.get_marker() == "x")
    assert tuple(cross.get_xydata()[0]) == found.trials[1].history[-1]
    with pytest.raises(InputError, match="png, svg or pdf"):
        compare(METHODS, KNOWN, format="bmp")


@pytest.mark.parametrize("pair", [(2, 50), ([2], [50]), (np.full(5, 2.0), np.full(5, 50.0))])
def test_a_captured_value_that_changed_is_not_resumed(tmp_path, no_pictures, pair):
    for resumed in (0, 1):
        assert compare({"m": starting_at(pair[0])}, KNOWN, out=tmp_path).resumed == resumed
    with pytest.raises(InputError, match="values that it reads differ at 'm'"):
        compare({"m": starting_at(pair[1])}, KNOWN, out=tmp_path)


def test_nor_is_changed_code_a_changed_global_or_another_solver(tmp_path, no_pictures, monkeypatch):
    class Step(StepRule):
        def length(self, state, direction, t):
            return SHARE * min(1, state.point.longest_step(direction))

    methods, problem = {"m": attrs.evolve(modified(0.5), step=Step())}, WLCP([[2]], [-1])
    compare(methods, problem, out=tmp_path)
    for change in (sys.modules[__name__], "SHARE", 0.5), (Step, "length", lambda *_: 0.1):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="code or the values"):
            patch.setattr(*change)
            compare(methods, problem, out=tmp_path)
    with pytest.raises(InputError, match="linear solvers"):
        compare(methods, WLCP([[2]], [-1], linear_solver=DenseSolver()), out=tmp_path)
    assert compare(methods, problem, out=tmp_path).resumed == 1


def as_first_release(folder, rows, **changes):
    header, *lines = map(json.loads, (folder / "journal.jsonl").read_text().splitlines())
    parts = ("versions", "options", "methods", "problems")
    header["sweep"] = {part: header["sweep"][part] for part in parts} | changes
    assert list(header["sweep"]["options"]) == ["tol", "max_iter", "time_limit", "compiled"]
    lines = [header, *(dict(list(line.items())[:9]) for line in lines[:rows])]
    (folder / "journal.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))


def test_an_old_sweep_resumes_as_it_began(tmp_path, no_pictures):
    methods = {"a": modified(0.3), "closure": starting_at(2), "b": modified(0.6)}
    compare(methods, KNOWN, out=tmp_path, start="own", stopping="own")
    as_first_release(tmp_path, 2)
    methods["closure"] = starting_at(50)
    found = compare(methods, KNOWN, out=tmp_path)
    expected = [solve(KNOWN.problem, method=method).iterations for method in methods.values()]
    assert found.resumed == 1 and [trial.iterations for trial in found.trials] == expected


def test_a_journal_that_cannot_be_resumed_is_left_alone_and_redrawn(tmp_path, no_pictures, capsys):
    whole = compare(METHODS, KNOWN, out=tmp_path, start="own", stopping="own")
    assert Comparison.load(tmp_path) == whole
    as_first_release(tmp_path, 3, problems={KNOWN.name: "rounded otherwise"})
    before = (tmp_path / "journal.jsonl").read_bytes()
    with pytest.raises(InputError, match="other versions of the linear algebra"):
        compare(METHODS, KNOWN, out=tmp_path)
    assert (
        main(["compare", "--redraw", str(tmp_path), "--out", str(tmp_path / "new"), "--trials"])
        == 0
    )
    assert "missing" in capsys.readouterr().out and (tmp_path / "new" / "sizes.tex").exists()
    assert (tmp_path / "journal.jsonl").read_bytes() == before


def test_what_cannot_reach_a_process_is_a_row(tmp_path, no_pictures, monkeypatch):
    # This class pickles by its name here, which the other process does not know.
    unknown = type("Unknown", (type(modified().step),), {"__module__": "wlcp_plugins"})
    monkeypatch.setattr("wlcp_plugins.Unknown", unknown, raising=False)
    methods = {"a": starting_at(2), "b": attrs.evolve(modified(), step=unknown()), "c": modified()}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = compare(methods, KNOWN, executor=pool, out=tmp_path)
    assert [trial.status for trial in found.trials] == ["error", "error", "solved"]
    assert "another process" in found.trials[0].message
    assert all(trial.solved for trial in compare(methods, KNOWN, out=tmp_path).trials)


def test_the_commands_take_any_method_and_a_module_beside_them(tmp_path, monkeypatch, capsys):
    (tmp_path / "my_parts.py").write_text(
        "from wlcp_plugins import arc_search as Mine, modified as preset\n"
        "from wlcp_plugins.kernels import TangentKernel as MyKernel\n"
        "from wlcp_framework import DenseSolver\n"
        "class Loud(DenseSolver):\n"
        "    def analyze(self, matrix): return print('analysed') or super().analyze(matrix)\n"
    )
    (tmp_path / "p.json").write_text('{"M": [[2, 1], [0, 1]], "q": [-1, 1], "w": [1, 1]}')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    methods = [
        "my_parts:preset theta=0.5 kernel=my_parts:MyKernel",
        "my_parts:Mine alpha=0.4 linear_solver=dense,sparse stopping=checked,distance",
        "corrector-predictor direction=aet-root-difference",
        "default engine=arc-search",
        "default engine=modified theta=0.5 kernel=my_parts:MyKernel",
    ]
    words = [word for method in methods for word in ("--method", method)]
    assert (
        main(["compare", *words, "--kappa", "1", "9", "--size", "4", "--seeds", "1", "--by-size"])
        == 0
    )
    printed = capsys.readouterr()
    assert "sufficient-kappa9" in printed.out and "failed" not in printed.out
    assert "One start for all" in printed.err
    assert (
        main(
            [
                "solve",
                "p.json",
                "--method",
                "largest-step",
                "--linear-solver",
                "my_parts:Loud",
                "--json",
            ]
        )
        == 0
    )
    printed = capsys.readouterr().out
    assert "analysed" in printed and "LargestStep" in printed
    assert main(["solve", "p.json", "--method", "arc-search", "--theta", "0.5"]) == 2
    assert "its parameters are: alpha" in capsys.readouterr().err


def test_the_latex_table_holds_what_was_asked_for_and_fits_a_page(tmp_path, no_pictures):
    methods = ["--method", "large-update kernel=all", "--method", "mizuno-todd-ye"]
    families = [
        "--family",
        "monotone",
        "second-order",
        "semidefinite",
        "--size",
        "6",
        "--seeds",
        "1",
    ]
    assert (
        main(["compare", *methods, *families, "--by-size", "iterations", "--out", str(tmp_path)])
        == 0
    )
    text = (tmp_path / "sizes.tex").read_text("utf-8")
    assert text.count("iter.") == len(plugin_names("kernels")) + 1
    headers = [line.split(" & ") for line in text.splitlines() if line.startswith("problem")]
    assert max(map(len, headers)) <= 5
    assert {cell.split()[0] for header in headers for cell in header} == {"problem", "n", "iter."}


def test_code_without_source_runs_again(tmp_path, no_pictures):
    start = eval("lambda problem: problem.start()")
    for _ in range(2):
        assert (
            compare({"m": attrs.evolve(modified(0.5), start=start)}, KNOWN, out=tmp_path).resumed
            == 0
        )
