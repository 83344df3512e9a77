"""Mend what numba misreads: imports inside a function, `:=`, and keyword-only parameters."""

import dis
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

from wlcp_framework.compiled.bindings import REMEMBERED_FUNCTIONS

_BYTE = 256


@lru_cache(REMEMBERED_FUNCTIONS)
def _statements(code: CodeType) -> list[list[dis.Instruction]]:
    """For each import: the loads of its level and its names, itself, and each IMPORT_FROM."""
    instructions, statements = list(dis.get_instructions(code)), []
    for index, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            statements.append(instructions[index - 2 : index + 1])
        elif instruction.opname == "IMPORT_FROM":
            statements[-1].append(instruction)
    return statements


def imports_of(function: FunctionType) -> dict[int, Any]:
    """What each import instruction of the function gives, by its offset."""
    values: dict[int, Any] = {}
    for level, names, statement, *parts in _statements(function.__code__):
        with suppress(ImportError, AttributeError, TypeError):  # Numba will point at the line.
            value: Any = __import__(
                statement.argval, function.__globals__, {}, names.argval, level.argval
            )
            found = {statement.offset: None if parts else value}
            for part in parts:
                found[part.offset] = getattr(value, part.argval)
                value = value if names.argval else found[part.offset]
            values |= found
    return values


def drop_keyword_only(function: FunctionType, defaults: dict[str, Any]) -> None:
    """Make keyword-only parameters ordinary ones. Every valid call means what it meant."""
    code = function.__code__
    names = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
    if names:
        function.__defaults__ = (*(function.__defaults__ or ()), *map(defaults.get, names))
        count = code.co_argcount + len(names)
        function.__code__ = code.replace(co_argcount=count, co_kwonlyargcount=0)


def without_walrus(code: CodeType) -> CodeType:
    """The code with each `name := value` as a store and a load. Numba loses the copy otherwise."""
    text = bytearray(code.co_code)
    for copy, store in pairwise(dis.get_instructions(code)):
        if (copy.opname, copy.arg, store.opname) == ("COPY", 1, "STORE_FAST"):
            slot = text[store.offset + 1]
            text[copy.offset : store.offset + 2] = store.opcode, slot, dis.opmap["LOAD_FAST"], slot
    return code.replace(co_code=bytes(text))


def with_constants(code: CodeType, values: dict[int, Any]) -> CodeType:
    """The code with these values loaded in place of its imports."""
    if not values or max(len(code.co_consts) + len(values), len(code.co_names)) > _BYTE:
        return code
    text = bytearray(code.co_code)
    for level, names, statement, *_ in _statements(code):
        if statement.offset in values:
            text[level.offset] = text[names.offset] = dis.opmap["NOP"]
    for index, offset in enumerate(values, len(code.co_consts)):
        text[offset : offset + 2] = dis.opmap["LOAD_CONST"], index
    return code.replace(co_code=bytes(text), co_consts=(*code.co_consts, *values.values()))
