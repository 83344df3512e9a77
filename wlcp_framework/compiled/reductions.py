# mypy: allow-untyped-decorators
"""The rest of the array interface on packed vectors. Code that needs more is given arrays."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, overload_method

from wlcp_framework.compiled.packed import Packed, at, blank, put
from wlcp_framework.compiled.pipeline import INLINED

ON_PACKED: set[object] = {abs, np.where, np.asarray}
"""The functions, besides ufuncs, that have a form for packed vectors."""


def _stands_for(*functions: Any, method: str = "") -> Callable[[Any], Any]:
    """Use the decorated function for these, and for a method, where the first operand is packed."""

    def register(implementation: Any) -> Any:
        def chooser() -> Any:
            @functools.wraps(implementation)
            def choose(v: Any, *others: Any, **keywords: Any) -> Any:
                return implementation if isinstance(v, Packed) else None

            return choose

        ON_PACKED.update(functions)
        for function in functions:
            overload(function, jit_options=INLINED, strict=False)(chooser())
        if method:
            overload_method(Packed, method, jit_options=INLINED, strict=False)(chooser())
        return implementation

    return register


@_stands_for(len)
def _length(v: Any) -> Any:
    return v.size


@_stands_for(np.sum, method="sum")
def _sum(v: Any) -> Any:
    total = 0
    for i in range(v.size):
        total += at(v, i)
    return total


@_stands_for(np.mean, method="mean")
def _mean(v: Any) -> Any:
    return v.sum() / v.size


@_stands_for(np.min, method="min")
def _min(v: Any) -> Any:
    least = v[0]
    for i in range(1, v.size):
        least = np.minimum(least, at(v, i))
    return least


@_stands_for(np.max, method="max")
def _max(v: Any) -> Any:
    most = v[0]
    for i in range(1, v.size):
        most = np.maximum(most, at(v, i))
    return most


@_stands_for(np.any, method="any")
def _any(v: Any) -> Any:
    return (v != 0).sum() > 0


@_stands_for(np.all, method="all")
def _all(v: Any) -> Any:
    return (v == 0).sum() == 0


@_stands_for(np.cumsum, method="cumsum")
def _cumsum(v: Any) -> Any:
    sums, total = blank(v), 0.0
    for i in range(v.size):
        total += at(v, i)
        sums = put(sums, i, total)
    return sums


@_stands_for(np.dot, operator.matmul, method="dot")
def _dot(v: Any, other: Any) -> Any:
    return (v * other).sum()


@_stands_for(np.linalg.norm)
def _norm(v: Any) -> Any:
    return np.sqrt((v * v).sum())


@_stands_for(np.clip, method="clip")
def _clip(v: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(v, low), high)


@_stands_for(np.zeros_like)
def _zeros_like(v: Any) -> Any:
    return blank(v)


@_stands_for(np.ones_like)
def _ones_like(v: Any) -> Any:
    return blank(v) + 1.0


@overload(np.asarray, jit_options=INLINED, strict=False)
def _asarray(v: Any, dtype: Any = None) -> Any:
    wanted = types.float64 if dtype is None else getattr(dtype, "dtype", None)
    return (lambda v, dtype=None: v) if isinstance(v, Packed) and v.dtype == wanted else None
