import csv
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

COMMANDS = {"solve problem.json": "x", "market market.csv": "prices", "risk returns.csv": "weights"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_format_holds_the_answer(wlcp, command):
    openpyxl = pytest.importorskip("openpyxl")
    ran = wlcp(f"{command} --json --out a.json --out a.NPZ --out a.csv --out a.xlsx --plot a.png")
    answer = ran.json[COMMANDS[command]]
    values = list(answer.values()) if isinstance(answer, dict) else answer
    assert json.loads(Path("a.json").read_text()) == ran.json
    with np.load("a.NPZ", allow_pickle=False) as arrays:
        assert arrays[COMMANDS[command]].tolist() == values
    cells = {cell for row in csv.reader(Path("a.csv").read_text().splitlines()) for cell in row}
    assert cells >= set(map(repr, values))
    cells = [cell for row in openpyxl.load_workbook("a.xlsx").active.values for cell in row]
    assert all(pytest.approx(value, rel=1e-14) in cells for value in values)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--out returns.csv", "replace an input"),
        ("--out ./budgets.csv", "replace an input"),
        ("--out soft.csv", "replace an input"),
        ("--out hard.json", "replace an input"),
        ("--plot soft.png", "replace an input"),
        ("--out a.txt", "must end in"),
        ("--plot a.csv", "must end in"),
        ("--out nowhere/a.csv", "no folder"),
        ("--out folder.csv", "is a folder"),
    ],
)
def test_a_bad_target_is_refused_before_the_input_is_read(wlcp, flags, complaint):
    Path("returns.csv").write_text("not a table")
    for link in ("soft.csv", "soft.png"):
        os.symlink("returns.csv", link)
    os.link("budgets.csv", "hard.json")
    os.mkdir("folder.csv")
    before = set(os.listdir())
    ran = wlcp(f"risk returns.csv --budgets budgets.csv {flags}")
    assert (ran.status, complaint in ran.err) == (2, True)
    assert (set(os.listdir()), Path("returns.csv").read_text()) == (before, "not a table")


@pytest.mark.parametrize(
    ("module", "flag", "extra"),
    [("matplotlib", "--plot a.png", "[plot]"), ("openpyxl", "--out a.xlsx", "[xlsx]")],
)
def test_a_missing_extra_is_named(wlcp, monkeypatch, module, flag, extra):
    monkeypatch.setitem(sys.modules, module, None)
    ran = wlcp(f"solve problem.json {flag}")
    assert (ran.status, extra in ran.err, ran.out) == (2, True, "")
