"""Each example checks itself against a closed form or a reference value, and draws a picture."""

import runpy
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"
EXAMPLES = {
    "membrane": lambda names: names["error"] < 1e-3,
    "hertz_contact": lambda names: names["force"] == pytest.approx(973.0, rel=2e-3),
    "elastic_block": lambda names: abs(names["pressure"].max() / names["hertz_peak"] - 1) < 0.02,
    "traffic": lambda names: abs(names["gap"]) < 1e-8,
    "crossing": lambda names: names["guess"] == pytest.approx(names["truth"], abs=0.05),
    "truss": lambda names: 3.1415 < names["solution"].objective < 3.2,
    "box_stack": lambda names: names["travelled"] == pytest.approx(names["expected"], rel=0.01),
    "american_put": lambda names: names["price"] == pytest.approx(6.0904, abs=1e-3),
    "bimatrix_game": lambda names: names["hider"][0] == pytest.approx(60 / 137, rel=1e-8),
    "learned_budgets": lambda names: names["learned"] == pytest.approx(names["hidden"], abs=5e-3),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gets_its_known_answer_and_draws_it(name, tmp_path, monkeypatch):
    image = pytest.importorskip("matplotlib.image")
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path)])
    names = runpy.run_path(str(DOCS / "examples" / f"{name}.py"), run_name="__main__")
    assert EXAMPLES[name](names)
    assert image.imread(tmp_path / f"{name}.png").std() > 0.05
    assert (DOCS / "pictures" / f"{name}.png").is_file()
