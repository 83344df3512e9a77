from pathlib import Path


def test_parameters_and_distributions_are_listed(wlcp):
    line = next(line for line in wlcp("plugins").out.splitlines() if "damped" in line)
    assert "wlcp-framework" in line
    assert "rho=0.9" in line


def test_every_plugin_of_ours_can_be_built(wlcp):
    listed = wlcp("plugins").out
    assert "rational-pivoting" in listed
    assert "BROKEN" not in listed


def test_a_broken_plugin_breaks_only_itself(wlcp, monkeypatch):
    folder = Path("broken-1.0.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text("[wlcp_framework.kernels]\nbad = noisy_plugin:K\n")
    Path("noisy_plugin.py").write_text("print('hello')\nraise SystemExit('no licence')")
    monkeypatch.syspath_prepend(Path.cwd())
    kernels = wlcp("plugins --json").json["kernels"]
    assert "no licence" in kernels["bad"]["error"]
    assert (kernels["bad"]["distribution"], kernels["logarithmic"]["error"]) == ("broken 1.0", None)
    assert wlcp("solve problem.json").status == 0
    assert wlcp("solve problem.json --kernel bad").status == 2
