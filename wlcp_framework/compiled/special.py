# mypy: allow-untyped-decorators
"""SciPy's special functions of one real argument, such as `expi`, in compiled code."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.special
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload
from scipy.special import cython_special

from wlcp_framework.compiled.packed import at, blank, put
from wlcp_framework.compiled.pipeline import INLINED

_REAL_TO_REAL = b"double (double, int __pyx_skip_dispatch)"
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)


def is_special(value: object) -> bool:
    """Whether this is such a function."""
    return isinstance(value, np.ufunc) and _export(value) is not None


@cache
def _export(ufunc: np.ufunc) -> str | None:
    """The real form's name among SciPy's C exports, which has a prefix if there are others."""
    if getattr(scipy.special, ufunc.__name__, None) is ufunc:
        for name, capsule in vars(cython_special)["__pyx_capi__"].items():
            bare = name.removeprefix("__pyx_fuse_").lstrip("0123456789")
            if bare == ufunc.__name__ and _capsule_name(capsule) == _REAL_TO_REAL:
                return str(name)
    return None


@cache
def compiled_special(ufunc: np.ufunc) -> Callable[[Any], Any]:
    """A function that numba can call on a number or a vector. Cached code needs its symbol too."""
    symbol = f"wlcp_{ufunc.__name__}"
    binding.add_symbol(symbol, get_cython_function_address(cython_special.__name__, _export(ufunc)))
    scalar = types.ExternalFunction(symbol, types.float64(types.float64, types.intc))

    def on_vector(v: Any) -> Any:
        values = blank(v)
        for i in range(v.size):
            values = put(values, i, scalar(at(v, i), 0))
        return values

    def on_number(v: Any) -> Any:
        return scalar(v, 0)

    # Numba names the machine code after the function.
    on_vector.__qualname__ = on_number.__qualname__ = symbol

    def special(v: Any) -> Any:
        return ufunc(v)

    @overload(special, jit_options=INLINED)
    def choose(v: Any) -> Any:
        return on_number if isinstance(v, types.Number) else on_vector

    return special
