import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from wlcp_framework.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples" / "data"


@pytest.fixture
def wlcp(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds the example data."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        parsed = json.loads(out, parse_constant=pytest.fail) if out.startswith("{") else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run
