"""Numba's disk cache, made safe against changes in the code that a function calls."""

import hashlib
import os
import pickle
import threading
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import scipy
from numba import njit
from numba.core.errors import NumbaWarning

# No folder can be written, the disk is full, or a file is damaged.
_CACHE_TROUBLE = (OSError, EOFError, RuntimeError, pickle.UnpicklingError)

COMPILING = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit a compilation that another thread is in the middle of.
    os.register_at_fork(
        before=COMPILING.acquire,
        after_in_parent=COMPILING.release,
        after_in_child=COMPILING.release,
    )


@cache
def sources_digest(folder: Path) -> str:
    """A digest of a package's modules and of the libraries' versions. Numba adds its own."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode() + sources).hexdigest()


def compile_entry(function: FunctionType, signature: Any, key: str | None) -> Any:
    """Compile a function that runs without the GIL, or load it from the disk.

    Numba watches only the function's own file, but files its cache under the function's name. So
    the name takes in `key`, a digest of all else that the code depends on. None keeps it off disk.
    """
    with COMPILING, warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaWarning)
        if key is not None:
            function.__qualname__ = f"{function.__name__}_{key[:32]}"
            with suppress(*_CACHE_TROUBLE):
                return njit(signature, nogil=True, cache=True, error_model="numpy")(function)
        return njit(signature, nogil=True, error_model="numpy")(function)
