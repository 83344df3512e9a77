# mypy: allow-subclassing-any, allow-untyped-decorators
"""Rewrites three idioms that numba lacks: v.max(initial=…), super().f(…) and Base.f(self, …)."""

import inspect
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.core.imputils import impl_ret_borrowed
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import intrinsic, overload_method

from wlcp_framework.compiled.constructors import Constructor
from wlcp_framework.compiled.instances import Instance, function_of
from wlcp_framework.compiled.packed import Packed
from wlcp_framework.compiled.pipeline import INLINED
from wlcp_framework.compiled.simplify import origin

HOME = __name__
"""The module that translated functions claim as theirs. No other function is rewritten."""


class Super:
    """Stands for `super` in a method of the class `owner`."""

    def __init__(self, owner: type) -> None:
        @intrinsic
        def above(typing: Any, kind: Any) -> Any:
            view = Instance(kind.translation, kind.cls, kind.fields, after=owner)
            return view(kind), lambda c, b, sig, args: impl_ret_borrowed(c, b, view, args[0])

        self.above = above


@register_rewrite("before-inference")
class _Idioms(Rewrite):
    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        """Rewrites in place, so there is never anything left for `apply`."""
        if function.func_id.func.__globals__.get("__name__") == HOME:
            for statement in block.find_insts(ir.Assign):
                operation = getattr(statement.value, "op", None)
                if operation == "call" and not statement.value.args:
                    _rewrite_call(function, statement.value)
                elif operation == "getattr":
                    _rewrite_member(function, statement)
        return False


def _rewrite_call(function: Any, call: Any) -> None:
    callee = origin(function, call.func)
    if isinstance(callee, ir.Global) and isinstance(callee.value, Super):
        callee.value = callee.value.above
        call.args = [call.func.scope.get(function.arg_names[0])]
    elif getattr(callee, "attr", None) in ("min", "max") and [*dict(call.kws)] == ["initial"]:
        callee.attr = f"wlcp_{callee.attr}"


def _rewrite_member(function: Any, statement: Any) -> None:
    owner, name = origin(function, statement.value.value), statement.value.attr
    if isinstance(owner, ir.Global | ir.FreeVar) and isinstance(owner.value, Constructor):
        member = inspect.getattr_static(owner.value.cls, name, None)
        if member is not None:
            translated = owner.value.translation.translate(function_of(member) or member)
            statement.value = ir.Global(name, translated, statement.loc)


def _register_extremes(kind: type) -> None:
    @overload_method(kind, "wlcp_min", jit_options=INLINED, strict=False)
    def least(v: Any, initial: Any) -> Any:
        return lambda v, initial: np.minimum(v.min(), initial) if v.size else initial

    @overload_method(kind, "wlcp_max", jit_options=INLINED, strict=False)
    def most(v: Any, initial: Any) -> Any:
        return lambda v, initial: np.maximum(v.max(), initial) if v.size else initial


_register_extremes(Packed)
_register_extremes(types.Array)
