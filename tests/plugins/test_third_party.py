"""The example plugin, installed and used as its author would."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
WLCP = ["-c", "import sys; from wlcp_framework.cli import main; sys.exit(main())"]
WRONG_PROGRAM = """\
from wlcp_framework import WLCP, Direction, KernelFunction, State, StepRule, Vector, solve
from wlcp_plugins import modified

class NoDerivative(KernelFunction):
    def value(self, v: Vector) -> Vector:
        return v

class Wordy(StepRule):
    def length(self, state: State, direction: Direction, t: float) -> str:
        return "long"

result = solve(WLCP([[1]], [1]), engine=modified(kernel=NoDerivative()))
solve(WLCP([[1]], [1]), tol="small")
print(result.solution)
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("third-party") / "plugin"
    shutil.copytree(ROOT / "docs" / "examples" / "plugin", folder)
    return folder


@pytest.fixture(scope="module")
def python(project):
    """Runs Python in the plugin's folder, with the plugin installed beside the environment."""
    pytest.importorskip("hatchling")
    site = project.parent / "site"
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def run(*arguments, status=0):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=project,
            env=os.environ | {"PYTHONPATH": paths},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    offline = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
    run("-m", "pip", "install", *offline, "--target", site, ".")
    return run


def test_it_is_listed_with_its_distribution(python):
    listed = python(*WLCP, "plugins")
    assert all(word in listed for word in ("blended", "neighbourhood", "wlcp-example", "share"))


def test_it_solves_by_name(python, tmp_path):
    file = tmp_path / "problem.json"
    file.write_text(json.dumps({"M": [[1, 0], [-1, 1]], "q": [0, 1], "w": [0.25, 0.5]}))
    method = "--preset modified --kernel blended --step neighbourhood --param share=0.3"
    answer = json.loads(python(*WLCP, "solve", file, *method.split(), "--json"))
    assert answer["x"] == pytest.approx([0.5, 0.5], abs=1e-5)


def test_its_own_tests_pass(python):
    assert " passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider")


def test_it_passes_strict_mypy_and_a_wrong_program_does_not(python, project):
    pytest.importorskip("mypy")
    assert "Success" in python("-m", "mypy", "--strict", "src", "tests")
    (project / "wrong.py").write_text(WRONG_PROGRAM)
    report = python("-m", "mypy", "--strict", "wrong.py", status=1)
    for code in ("[abstract]", "[override]", "[arg-type]", "[attr-defined]"):
        assert code in report
