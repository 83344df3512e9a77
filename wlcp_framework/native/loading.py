"""Load the kernels. Numba is imported only now."""

import sys
from functools import cache
from types import ModuleType

from wlcp_framework.values.extras import optional, require

# About how long a slow machine takes to import numba and load a kernel from its cache.
_LOADING_SECONDS = 1.0
# And how long it takes to compile the kernels for one kind of problem.
_COMPILING_SECONDS = 60.0


@cache
def kernels(name: str) -> ModuleType:
    """One of the modules in this package."""
    require("numba", "compiled", "compiled=True")
    return require(f"wlcp_framework.native.{name}", "compiled", "compiled=True")


def runs_within(seconds: float, module: str, *names: str) -> bool:
    """Whether these kernels can be used where nobody asked for them, with so much time left."""
    if seconds < _LOADING_SECONDS and f"wlcp_framework.native.{module}" not in sys.modules:
        return False
    numba = optional("numba")
    if numba is None or numba.config.DISABLE_JIT:
        return False
    if seconds >= _COMPILING_SECONDS:
        return True
    return all(kernels("jit").is_cached(getattr(kernels(module), name)) for name in names)
