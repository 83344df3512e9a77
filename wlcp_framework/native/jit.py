"""How the kernels are compiled: on first use, cached on disk, and without the GIL."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core.caching import FunctionCache

from wlcp_framework.values import tolerances

_F = TypeVar("_F", bound=Callable[..., Any])
ZERO = cast(int, np.int64(0))
"""For a count that is passed on: numba would compile the callee once more for a literal 0."""


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache raises if a file is damaged or the disk is full. This one compiles again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
        except Exception:
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce_compilation()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel is in memory or on disk, so that a call will not have to compile it."""
    if compiled.signatures:
        return True
    folder = compiled.stats.cache_path
    name = f"{Path(compiled.py_func.__code__.co_filename).stem}.{compiled.__name__}"
    files = Path(folder).glob(f"{name}-*.nb?") if folder else ()
    return {path.suffix for path in files if path.stat().st_size} == {".nbi", ".nbc"}


@cache
def _announce_compilation() -> None:
    logging.getLogger("wlcp_framework").warning(
        "wlcp-framework is compiling with numba, once, for up to a minute for each kind of problem."
    )


def _compiler(*liberties: str) -> Callable[[_F], _F]:
    def compile_later(function: _F) -> _F:
        if config.DISABLE_JIT:
            return function
        # A callee would inherit its caller's liberties if it did not state its own.
        fastmath = set(liberties) or False
        compiled = njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
        with suppress(RuntimeError):  # No folder can be written, so each process compiles anew.
            compiled._cache = _ForgivingCache(function)
            _drop_stale_code(compiled.stats.cache_path)
        return cast(_F, compiled)

    return compile_later


@cache
def _drop_stale_code(folder: str) -> None:
    """Numba notices a change in a kernel's own file, but not in that of a kernel which it calls."""
    sources = [Path(tolerances.__file__), *Path(__file__).parent.glob("*.py")]
    changed = max((path.stat().st_mtime for path in sources if path.exists()), default=0)
    for index in Path(folder).glob("*.nbi"):
        with suppress(OSError):
            if index.stat().st_mtime < changed:
                index.unlink()


kernel = _compiler("contract", "reassoc")
"""Sums may be reordered and fused with products. NaN and infinity keep their meaning."""
exact_kernel = _compiler()
"""Each operation is rounded as it is written."""
