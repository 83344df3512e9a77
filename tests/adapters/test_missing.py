import importlib
import sys

import pytest

from wlcp_framework import MissingExtraError


@pytest.mark.parametrize("library", ["jax", "torch", "pyomo", "cvxpy", "casadi"])
def test_an_adapter_names_its_missing_library(library, monkeypatch):
    adapter = f"wlcp_framework.adapters.{library}"
    for name in [library, *(name for name in sys.modules if name.startswith(f"{library}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, adapter, raising=False)
    with pytest.raises(MissingExtraError, match=f"needs {library}.*pip install"):
        importlib.import_module(adapter)


@pytest.mark.parametrize(
    ("library", "old"), [("jax", "0.4.38"), ("pyomo", "5.7"), ("cvxpy", "1.7.5")]
)
def test_an_adapter_names_a_library_that_is_too_old(library, old, monkeypatch):
    adapter = f"wlcp_framework.adapters.{library}"
    monkeypatch.setattr("importlib.metadata.version", {library: old}.get)
    monkeypatch.delitem(sys.modules, adapter, raising=False)
    with pytest.raises(MissingExtraError, match=f"needs {library} .* or later, but {old} is"):
        importlib.import_module(adapter)
