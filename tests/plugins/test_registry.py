import sys

import pytest

from wlcp_framework import InputError, PluginError, load_plugin, plugin_names, solve
from wlcp_framework.cli import main
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins.kernels import LogarithmicKernel

ENTRIES = """\
[wlcp_framework.kernels]
missing = no_such_module:Kernel
crashing = crashing_plugin:Kernel
no-kernel = collections:OrderedDict
abstract = wlcp_framework:KernelFunction
logarithmic = lazy_plugin:Kernel
lazy = lazy_plugin:Kernel
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A distribution with one sound plugin and several broken ones."""
    record = tmp_path / "mixed_plugins-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: mixed-plugins\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(ENTRIES)
    (tmp_path / "crashing_plugin.py").write_text("raise SystemExit('no licence')")
    (tmp_path / "lazy_plugin.py").write_text(
        "from wlcp_plugins.kernels import TangentKernel as Kernel"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("lazy_plugin", None)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing", "no_such_module"),
        ("crashing", "no licence"),
        ("no-kernel", "not a subclass of KernelFunction"),
        ("abstract", "cannot be built"),
    ],
)
def test_a_broken_plugin_breaks_only_itself(installed, name, cause):
    with pytest.raises(PluginError, match=f"'{name}'.*{cause}"):
        load_plugin("kernels", name)
    engine = load_plugin("presets", "modified", kernel=load_plugin("kernels", "lazy"))
    assert solve(csizmadia_problem(4, 0.1), engine=engine).solved


def test_the_listing_survives_broken_plugins(installed, capsys):
    main(["plugins"])
    listed = capsys.readouterr().out
    assert all(name in listed for name in ("crashing", "lazy", "tangent", "mixed-plugins"))


def test_loading_is_lazy_and_our_names_stay_ours(installed):
    assert "lazy" in plugin_names("kernels")
    assert load_plugin("kernels", "logarithmic") == LogarithmicKernel()
    assert "lazy_plugin" not in sys.modules


def test_an_unknown_name_lists_the_installed_ones(installed):
    with pytest.raises(InputError, match=r"'tangnet'.*lazy.*tangent"):
        load_plugin("kernels", "tangnet")
    with pytest.raises(InputError, match="kernels, directions, steps, updates"):
        plugin_names("kernel")
