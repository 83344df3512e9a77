# mypy: allow-untyped-decorators
"""A short vector as a value, so that a loop over a small problem never allocates.

Its entries are a tuple, whose loops LLVM unrolls. It cannot be changed in place. What is not
defined here fails to compile, and the run then takes arrays.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import extending, types
from numba.cpython.unsafe.tuple import tuple_setitem

from wlcp_framework.compiled.twins import twin_type

_OPTIONS = {"strict": False, "jit_options": {"error_model": "numpy", "forceinline": True}}
_LOGICAL = (operator.and_, operator.or_, operator.invert)
_OPERATORS = ("add", "sub", "mul", "truediv", "pow", "neg", "lt", "le", "gt", "ge", "eq", "ne")


Short = twin_type("Short", ("entries",))
Short.size = property(lambda kind: len(kind.members[0]))
Short.dtype = property(lambda kind: next(iter(kind.members[0]), types.float64))
short = Short.build
CHOSEN_BY_TYPES: set[object] = set()
"""The functions that exist only in compiled code."""


@extending.intrinsic
def repeated(typing: Any, value: Any, like: Any) -> Any:
    """A tuple as long as `like`, with this value in every place."""
    kind = types.UniTuple(types.unliteral(value), len(like))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_tuple(builder, kind, [args[0]] * len(kind))

    return kind(kind.dtype, like), generate


def chosen_by_types(choose: Callable[..., Any]) -> Any:
    """A function for compiled code only, whose body `choose` gives for its arguments' types."""
    extending.overload(choose, **_OPTIONS)(choose)
    CHOSEN_BY_TYPES.add(choose)
    return choose


@chosen_by_types
def _at(v: Any, i: Any) -> Any:
    """An entry of a vector, or a number itself."""
    return (lambda v, i: v.entries[i]) if isinstance(v, Short) else (lambda v, i: v)


def _entrywise(function: Any, *kinds: Any) -> Any:
    vectors = [k for k, kind in enumerate(kinds) if isinstance(kind, Short)]
    scalars = [kind.dtype if isinstance(kind, Short) else kind for kind in kinds]
    numeric = all(isinstance(kind, types.Number | types.Boolean) for kind in scalars)
    # Arithmetic on truth values alone is not the same for numbers as for arrays.
    alike = function in _LOGICAL or types.float64 in scalars
    if len({kinds[k].size for k in vectors}) != 1 or not (numeric and alike) or len(kinds) > 3:
        return None
    first = vectors[0]
    size = kinds[first].size

    def unary(a: Any) -> Any:
        entries = repeated(function(a.entries[0]), a.entries)
        for i in range(1, size):
            entries = tuple_setitem(entries, i, function(a.entries[i]))
        return short((entries,))

    def binary(a: Any, b: Any) -> Any:
        entries = repeated(function(_at(a, 0), _at(b, 0)), (a, b)[first].entries)
        for i in range(1, size):
            entries = tuple_setitem(entries, i, function(_at(a, i), _at(b, i)))
        return short((entries,))

    def ternary(a: Any, b: Any, c: Any) -> Any:
        entries = repeated(function(_at(a, 0), _at(b, 0), _at(c, 0)), (a, b, c)[first].entries)
        for i in range(1, size):
            entries = tuple_setitem(entries, i, function(_at(a, i), _at(b, i), _at(c, i)))
        return short((entries,))

    of_none = (lambda a: a), (lambda a, b: (a, b)[first]), (lambda a, b, c: (a, b, c)[first])
    return ((unary, binary, ternary) if size else of_none)[len(kinds) - 1]


for _function in (*(getattr(operator, name) for name in _OPERATORS), *_LOGICAL, abs):
    extending.overload(_function, **_OPTIONS)(lambda *kinds, f=_function: _entrywise(f, *kinds))


def _reduction(function: Any, empty: Any) -> Callable[[Any], Any]:
    """A method that folds the entries, from `empty`, or from the first where that is None."""

    def from_first(v: Any) -> Any:
        total = v.entries[0]
        for i in range(1, len(v.entries)):
            total = function(total, v.entries[i])
        return total

    def from_empty(v: Any) -> Any:
        total = empty
        for i in range(len(v.entries)):
            total = function(total, v.entries[i])
        return total

    def choose(v: Any) -> Any:
        if empty is None:
            return from_first
        return from_empty if v.size else lambda v: empty

    return choose


def _cumulative_sum(v: Any) -> Any:
    sums = repeated(0.0, v.entries)
    total = 0.0
    for i in range(len(sums)):
        total += v.entries[i]
        sums = tuple_setitem(sums, i, total)
    return short((sums,))


_both = extending.register_jitable(lambda a, b: a & bool(b))
_either = extending.register_jitable(lambda a, b: a | bool(b))
_METHODS: dict[str, Callable[[Any], Any]] = {
    "sum": lambda v: _reduction(operator.add, 0.0 if v.dtype == types.float64 else 0)(v),
    "min": _reduction(np.minimum, None),
    "max": _reduction(np.maximum, None),
    "all": _reduction(_both, True),
    "any": _reduction(_either, False),
    "cumsum": lambda v: _cumulative_sum,
}

for _name, _choose in _METHODS.items():
    extending.overload_method(Short, _name, **_OPTIONS)(_choose)
extending.overload_attribute(Short, "size", **_OPTIONS)(lambda v: lambda v: len(v.entries))
extending.overload_attribute(Short, "shape", **_OPTIONS)(lambda v: lambda v: (len(v.entries),))
extending.overload_method(Short, "dot", **_OPTIONS)(
    lambda v, u: (lambda v, u: (v * u).sum()) if isinstance(u, Short) else None
)
extending.overload(len, **_OPTIONS)(lambda v: (lambda v: v.size) if isinstance(v, Short) else None)


@extending.overload(operator.getitem, **_OPTIONS)
def _entry(v: Any, i: Any) -> Any:
    def within(v: Any, i: int) -> Any:
        if not -v.size <= i < v.size:
            raise IndexError
        return v.entries[i + v.size if i < 0 else i]

    def of_none(v: Any, i: int) -> float:
        if not -v.size <= i < v.size:
            raise IndexError
        return 0.0

    if isinstance(v, Short) and isinstance(i, types.Integer):
        return within if v.size else of_none
    return None


def _as_function(choose: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda v: choose(v) if isinstance(v, Short) else None


_pick = extending.register_jitable(lambda test, a, b: a if test else b)
_NUMPY: dict[Any, Any] = {
    np.where: lambda *kinds: _entrywise(_pick, *kinds),
    np.dot: lambda v, u: lambda v, u: v.dot(u),
    np.linalg.norm: lambda v: lambda v: np.sqrt(v.dot(v)),
    **{getattr(np, name): _as_function(choose) for name, choose in _METHODS.items()},
}


@cache
def for_short_vectors(function: Any) -> Any:
    """What stands for a NumPy function. Others raise KeyError: numba's would see one number."""
    if not (isinstance(function, np.ufunc) and function.signature is None):
        return chosen_by_types(_NUMPY[function])

    def choose(*kinds: Any) -> Any:
        if len(kinds) == function.nin and not any(isinstance(kind, Short) for kind in kinds):
            return lambda *numbers: function(*numbers)
        return _entrywise(function, *kinds) if len(kinds) == function.nin else None

    return chosen_by_types(choose)
