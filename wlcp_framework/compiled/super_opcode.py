"""Teach numba the instruction that `super().name` becomes from Python 3.12 on.

It is read as the call and the attribute that earlier versions spell out.
"""

import sys
from typing import Any

from numba.core import ir
from numba.core.byteflow import TraceRunner
from numba.core.interpreter import Interpreter

# The flags in the instruction's two lowest bits; the rest is the index of the name.
_IS_METHOD, _HAS_ARGUMENTS = 1, 2


def _trace(runner: Any, state: Any, instruction: Any) -> None:
    instance, owner, callee = state.pop(), state.pop(), state.pop()
    view, member = state.make_temp(), state.make_temp()
    pushed = [member, state.make_null()] if instruction.arg & _IS_METHOD else [member]
    for value in pushed if sys.version_info >= (3, 13) else reversed(pushed):
        state.push(value)
    given = (owner, instance) if instruction.arg & _HAS_ARGUMENTS else ()
    state.append(instruction, callee=callee, given=given, view=view, member=member)


def _interpret(
    reader: Any, instruction: Any, callee: str, given: tuple[str, ...], view: str, member: str
) -> None:
    arguments, name = list(map(reader.get, given)), reader.code_names[instruction.arg >> 2]
    reader.store(ir.Expr.call(reader.get(callee), arguments, (), reader.loc), view)
    reader.store(ir.Expr.getattr(reader.get(view), name, reader.loc), member)


TraceRunner.op_LOAD_SUPER_ATTR = _trace
Interpreter.op_LOAD_SUPER_ATTR = _interpret
