import ast
import subprocess
import sys
from pathlib import Path

import pytest

CORE = Path(__file__).resolve().parents[1] / "wlcp_framework"
LAYERS = [
    "values",
    "interfaces",
    "native",
    "linalg",
    "engine",
    "problems",
    "compiled",
    "methods",
    "cones",
    "nonlinear",
    "solving",
    "tape",
    "models",
    "batch",
    "analysis",
    "testing",
    "adapters",
    "files",
    "plots",
    "workbench",
    "cli",
]
EXTRAS = {"numba", "llvmlite", "rslab", "matplotlib", "openpyxl", "tqdm", "distributed", "dask"}
EXTRAS |= {
    "h5py",
    "highspy",
    "cvxpy",
    "jax",
    "torch",
    "pyomo",
    "pandas",
    "casadi",
    "ftfy",
    "clevercsv",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    names = [name for path in (CORE / layer).rglob("*.py") for name in imports(path)]
    assert names
    assert [name for name in names if name[0] == "wlcp_plugins"] == []
    ours = [name for name in names if name[0] == "wlcp_framework" and len(name) > 1]
    assert [name for name in ours if name[1] not in allowed] == []


def test_importing_and_asking_for_help_load_no_extra():
    program = (
        "import contextlib, sys, wlcp_framework.cli\n"
        "with contextlib.suppress(SystemExit): wlcp_framework.cli.main(['--help'])\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    ran = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "solve" in ran.stdout
    assert EXTRAS.isdisjoint(ran.stderr.split())
