"""What a function's bytecode refers to. No source file is needed, so a notebook's classes work."""

import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import attrs

# Numba has its own forms of what it supports from these, and the rest is beyond translation.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "numba"}
# The homes of classes that were made by exec(), by a call of type() and by make_dataclass().
_CLAIMED = ("builtins", "abc", "types")
REMEMBERED_FUNCTIONS = 4096
_HEAP_TYPE = 1 << 9  # Py_TPFLAGS_HEAPTYPE: the class was made by a class statement.


@attrs.frozen
class Reading:
    """The names that some code uses, and a digest of all that it does."""

    global_names: tuple[str, ...]
    attributes: frozenset[str]
    digest: str


def is_foreign(value: object) -> bool:
    """Whether a module, a class or a function belongs to Python or to a numerical library."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if isinstance(value, FunctionType):  # functools.wraps copies another function's __module__.
        home = value.__globals__.get("__name__")
    if home in _CLAIMED and isinstance(value, type) and value.__flags__ & _HEAP_TYPE:
        return getattr(sys.modules[home], value.__name__, None) is value
    return isinstance(home, str) and home.partition(".")[0] in _LIBRARIES


@lru_cache(REMEMBERED_FUNCTIONS)
def read(code: CodeType) -> Reading:
    """Read some code, with the lambdas and inner functions that it holds."""
    global_names, attributes, text = set(), set(), []
    for part in _with_inner(code):
        text.append((part.co_code, part.co_names, part.co_varnames, part.co_freevars))
        shape = part.co_argcount, part.co_kwonlyargcount, part.co_flags, part.co_exceptiontable
        constants = [_constant(value) for value in part.co_consts]
        text.append((repr(shape).encode(), tuple(constants), (), ()))
        for instruction in dis.get_instructions(part):
            if instruction.opname == "LOAD_GLOBAL":
                global_names.add(instruction.argval)
            elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
                attributes.add(instruction.argval)
    digest = hashlib.sha256(repr(text).encode()).hexdigest()
    return Reading(tuple(sorted(global_names)), frozenset(attributes), digest)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _constant(value: object) -> str:
    """A text for the constant that is the same in every process."""
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return "code" if isinstance(value, CodeType) else repr(value)


def globals_of(function: FunctionType) -> dict[str, Any]:
    """The module-level values that a function reads."""
    space = function.__globals__
    return {name: space[name] for name in read(function.__code__).global_names if name in space}


def cells_of(function: FunctionType) -> dict[int, Any]:
    """The values that a function has closed over, by position."""
    values = {}
    for index, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):  # The cell is still empty.
            values[index] = cell.cell_contents
    return values


def members_of(module: ModuleType, names: frozenset[str]) -> dict[str, Any]:
    """Those of a module's members that have one of these names."""
    return {name: vars(module)[name] for name in sorted(names & vars(module).keys())}
