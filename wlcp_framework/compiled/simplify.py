# mypy: allow-subclassing-any, allow-untyped-decorators
"""What must be gone before numba looks: `with np.errstate`, closures passed on, unset fields."""

from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.inline_closurecall import inline_closure_call
from numba.core.ir_utils import build_definitions, simplify_CFG
from numba.core.postproc import PostProcessor
from numba.extending import is_jitted

from wlcp_framework.compiled.instances import Instance


def origin(function: Any, variable: Any) -> Any:
    """The expression that gave a variable its value, or None if there are several."""
    try:
        return function.get_definition(variable)
    except KeyError:
        return None


@register_pass(mutates_CFG=True, analysis_only=False)
class Simplify(FunctionPass):
    """The pass that removes them."""

    _name = "wlcp_simplify"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        changed = _drop_errstate(function) | _fold_unset_fields(function, state.args)
        while _inline_a_receiver(function):
            changed = True
        if changed:
            function.blocks = simplify_CFG(function.blocks)
            function._definitions = build_definitions(function.blocks)
            PostProcessor(function).run()
        return changed


def global_value(function: Any, variable: Any) -> object:
    """What a variable holds, if that is a constant, a global or an attribute of one."""
    source = origin(function, variable)
    if getattr(source, "op", None) == "getattr":
        return getattr(global_value(function, source.value), source.attr, None)
    return source.value if isinstance(source, ir.Global | ir.FreeVar | ir.Const) else None


def _drop_errstate(function: Any) -> bool:
    """Compiled code never warns, so the block's body can stand alone."""
    blocks = function.blocks.values()
    entries = [entry for block in blocks for entry in block.find_insts(ir.EnterWith)]
    calls = [origin(function, entry.contextmanager) for entry in entries]
    callees = [getattr(call, "func", None) for call in calls]
    if not calls or any(
        not name or global_value(function, name) is not np.errstate for name in callees
    ):
        return False
    unwanted = {id(source) for source in (*calls, *(origin(function, name) for name in callees))}
    for block in blocks:
        block.body = [
            line for line in block.body if not isinstance(line, ir.EnterWith | ir.PopBlock)
        ]
        for line in block.find_insts(ir.Assign):
            if id(line.value) in unwanted:
                line.value = ir.Const(None, line.loc)
    return True


def _fold_unset_fields(function: Any, arguments: Any) -> bool:
    """Write None for a field that is None, so that numba drops the branch that would use it."""
    changed = False
    for block in function.blocks.values():
        for line in block.find_insts(ir.Assign):
            if getattr(line.value, "op", None) == "getattr":
                owner = origin(function, line.value.value)
                kind = arguments[owner.index] if isinstance(owner, ir.Arg) else None
                if isinstance(kind, Instance) and kind.fields.get(line.value.attr) == types.none:
                    line.value, changed = ir.Const(None, line.loc), True
    return changed


def _inline_a_receiver(function: Any) -> bool:
    """Numba can call a closure only where it was made, so a function given one moves there."""
    for block in function.blocks.values():
        for index, line in enumerate(block.body):
            call = line.value if isinstance(line, ir.Assign) else None
            if call is None or getattr(call, "op", None) != "call":
                continue
            callee, given = (
                global_value(function, call.func),
                (*call.args, *dict(call.kws).values()),
            )
            kinds = (getattr(origin(function, argument), "op", None) for argument in given)
            if is_jitted(callee) and "make_function" in kinds:
                body = callee.py_func  # type: ignore[attr-defined]
                inline_closure_call(function, body.__globals__, block, index, body)
                return True
    return False
