"""A limit on the size of files stands in for a full disk."""

import json
import os
import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")
PROGRAM = """
import resource, sys
from wlcp_framework.cli import main
if "--plot" in sys.argv:
    import matplotlib.font_manager  # It writes its cache, once.
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
sys.exit(main())
"""


@pytest.mark.parametrize("flags", ["--out a.xlsx", "--out a.npz", "--plot a.pdf", ""])
def test_a_full_disk_gives_one_line_and_leaves_no_file(tmp_path, flags):
    if "xlsx" in flags or "plot" in flags:
        pytest.importorskip("openpyxl" if "xlsx" in flags else "matplotlib")
    identity = {"shape": [300, 300], "row": [*range(300)], "col": [*range(300)], "data": [1] * 300}
    (tmp_path / "p.json").write_text(json.dumps({"M": identity, "q": [-1 / 3] * 300}))
    before = {*os.listdir(tmp_path), "printed"}
    with (tmp_path / "printed").open("w") as printed:
        ran = subprocess.run(
            [sys.executable, "-B", "-c", PROGRAM, "solve", "p.json", *flags.split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": ""},
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1), ran.stderr
    assert flags.partition(" ")[2] in ran.stderr
    assert set(os.listdir(tmp_path)) == before
