# mypy: allow-subclassing-any, allow-untyped-decorators
"""Refuses code that numba would compile, but to something else than Python does."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.core.rewrites import Rewrite, register_rewrite

from wlcp_framework.compiled.bindings import is_foreign
from wlcp_framework.compiled.idioms import HOME
from wlcp_framework.compiled.packed import Packed
from wlcp_framework.compiled.reductions import ON_PACKED

_SINGLETONS = (types.NoneType, types.Omitted, types.Boolean)


@register_rewrite("after-inference")
class _Misreadings(Rewrite):
    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        """Only raises, so there is never anything for `apply`."""
        if function.func_id.func.__globals__.get("__name__") == HOME:
            for test in block.find_exprs("binop"):
                _check_identity(test, typemap)
            for call in block.find_exprs("call"):
                callee = getattr(typemap[call.func.name], "typing_key", None)
                if callee is getattr or callee is hasattr:  # A struct has only the fields named.
                    raise TypingError(f"{callee.__name__} does not see every field", call.loc)
                _check_packed(call, callee, calltypes.get(call))
        return False


def _check_identity(test: Any, typemap: Any) -> None:
    """Objects are copied into compiled code, so they lose their identity."""
    if test.fn in (operator.is_, operator.is_not) and not any(
        isinstance(typemap[side.name], _SINGLETONS) for side in (test.lhs, test.rhs)
    ):
        raise TypingError("`is` can compare only with None, True or False", test.loc)


def _check_packed(call: Any, function: Any, signature: Any) -> None:
    """Numba's forms of some NumPy functions take whatever is no array for one number."""
    if isinstance(function, np.ufunc) or not (signature and is_foreign(function)):
        return
    if any(isinstance(kind, Packed) for kind in signature.args) and (
        function not in ON_PACKED or isinstance(signature.return_type, types.Array)
    ):
        raise TypingError("this call needs an array", call.loc)
