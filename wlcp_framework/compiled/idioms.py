# mypy: allow-subclassing-any, allow-untyped-decorators
"""Rewrites what numba lacks or misreads.

It lacks max(initial=…), dtype=float, super().f(…) and Base.f(self, …), and it takes 2**-1 for 0.
"""

import inspect
import operator
from collections.abc import Callable
from functools import partial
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
from wlcp_framework.compiled.simplify import global_value, origin

HOME = __name__
"""The module that translated functions claim as theirs. No other function is rewritten."""
_POWERS = (operator.pow, operator.ipow)
_EXTREMES = {"min": "wlcp_min", "amin": "wlcp_min", "max": "wlcp_max", "amax": "wlcp_max"}


class Super:
    """Stands for `super` in a method of the class `owner`."""

    def __init__(self, owner: type) -> None:
        @intrinsic
        def above(typing: Any, kind: Any) -> Any:
            view = Instance(kind.translation, kind.cls, kind.fields, after=owner)
            return view(kind), lambda c, b, sig, args: impl_ret_borrowed(c, b, view, args[0])

        self.owner, self.above = owner, above


@register_rewrite("before-inference")
class _Idioms(Rewrite):
    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        """Rewrites in place, so there is never anything left for `apply`."""
        if function.func_id.func.__globals__.get("__name__") == HOME:
            for statement in list(block.find_insts(ir.Assign)):
                emit = partial(_emit, function, block, statement)
                expression = statement.value
                operation = getattr(expression, "op", None)
                if operation == "call":
                    _rewrite_call(function, expression, emit)
                elif operation == "getattr":
                    _rewrite_member(function, statement)
                elif operation in ("binop", "inplace_binop") and expression.fn in _POWERS:
                    expression.lhs = _base(function, expression.lhs, expression.rhs, emit)
        return False


def _emit(function: Any, block: Any, statement: Any, value: Any) -> Any:
    """A new variable that is given an expression, or any other value, before the statement."""
    if not isinstance(value, ir.Expr):
        value = ir.Global("idiom", value, statement.loc)
    variable = block.scope.redefine("$idiom", statement.loc)
    place = next(index for index, line in enumerate(block.body) if line is statement)
    block.body.insert(place, ir.Assign(value, variable, statement.loc))
    function._definitions[variable.name] = [value]
    return variable


def _rewrite_call(function: Any, call: Any, emit: Callable[[Any], Any]) -> None:
    callee, keywords = origin(function, call.func), dict(call.kws)
    known, name = global_value(function, call.func), getattr(callee, "attr", "")
    if isinstance(known, Super):
        if not call.args or getattr(global_value(function, call.args[0]), "cls", 0) is known.owner:
            callee.value = known.above
            call.args = call.args[1:] or [call.func.scope.get(function.arg_names[0])]
    elif known is pow and len(call.args) == 2:
        call.args = [_base(function, call.args[0], call.args[1], emit), call.args[1]]
    elif name in _EXTREMES and [*keywords] == ["initial"] and not call.args:
        callee.attr = _EXTREMES[name]
    elif name in _EXTREMES and [*keywords] == ["initial"] and known is getattr(np, name):
        call.func = emit(ir.Expr.getattr(call.args[0], _EXTREMES[name], call.loc))
        call.args = call.args[1:]
    elif name:

        def as_dtype(variable: Any) -> Any:
            return emit(np.float64) if global_value(function, variable) is float else variable

        call.args = [as_dtype(variable) for variable in call.args]
        call.kws = [(key, as_dtype(variable)) for key, variable in keywords.items()]


def _base(function: Any, base: Any, exponent: Any, emit: Callable[[Any], Any]) -> Any:
    """The base of a power, as a float unless the exponent is known not to be a negative integer."""
    constant = global_value(function, exponent)
    if isinstance(constant, float) or (isinstance(constant, int) and constant >= 0):
        return base
    return emit(ir.Expr.call(emit(_real), [base], (), base.loc))


@intrinsic
def _real(typing: Any, kind: Any) -> Any:
    if isinstance(kind, types.Integer):
        return types.float64(kind), lambda c, b, sig, args: c.cast(b, args[0], kind, types.float64)
    return kind(kind), lambda c, b, sig, args: impl_ret_borrowed(c, b, kind, args[0])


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
