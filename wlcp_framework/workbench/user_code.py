"""A digest of a user's code and of the values that it reads, to detect edits between runs."""

import ast
import functools
import hashlib
import inspect
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from wlcp_framework.workbench.provenance import fields_of

# Installed packages live in folders with these names.
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)

NO_SOURCE = "no source"
"""The digest of code that was typed at a prompt or piped in, whose changes cannot be seen."""


class _NoSource(Exception):
    pass


def code_digest(value: Any) -> str:
    """It changes with the source, closures, defaults and globals of whatever is not installed."""
    try:
        return _digest(value, {})
    except _NoSource:
        return NO_SOURCE


def _digest(value: Any, seen: dict[int, Any]) -> str:
    digest = hashlib.sha256()
    for part in _parts(value, seen):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:16]


def has_users_function(value: Any) -> bool:
    """Whether a field holds a function of the user's, which may have captured anything."""
    if inspect.isroutine(value):
        return not _is_installed(value)
    fields = () if isinstance(value, (*_PLAIN, type)) else fields_of(value).values()
    return any(map(has_users_function, filter(callable, fields)))


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(value, _PLAIN):
        yield value
    elif id(value) not in seen:
        seen[id(value)] = value  # Kept alive, so that no other object takes its address.
        for member in _members(value, seen):
            yield from _parts(member, seen)


def _members(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield from (value.shape, value.tolist() if value.dtype.hasobject else value.tobytes())
    elif sp.issparse(value):
        yield from sp.find(cast(Any, value))
    elif isinstance(value, list | tuple):
        yield from (len(value), *value)
    elif isinstance(value, dict):
        yield from value.items()
    elif isinstance(value, set | frozenset):
        yield from sorted(_digest(member, dict(seen)) for member in value)
    else:
        yield from _of_object(value)


def _of_object(value: Any) -> Iterator[Any]:
    if inspect.ismethod(value):
        yield from (value.__func__, value.__self__)
    elif inspect.isclass(value):
        yield value.__qualname__
        yield from (m for kind in value.__mro__ if not _is_installed(kind) for m in _of_class(kind))
    elif inspect.isfunction(value) and not _is_installed(value):
        yield from _of_function(value)
    elif inspect.isroutine(value) or inspect.ismodule(value):
        yield from (getattr(value, "__name__", ""), getattr(value, "__wrapped__", None))
    elif hasattr(value, "py_func"):  # It is compiled by numba.
        yield value.py_func
    else:
        yield from (type(value), _state(value))


def _state(value: Any) -> Any:
    """An object's fields; or what it pickles if it says so itself, which leaves out its caches."""
    kind: Any = type(value)
    with suppress(Exception):
        if kind.__reduce__ is not object.__reduce__:
            return value.__reduce__()
    return fields_of(value)


def _of_class(kind: type) -> Iterator[Any]:
    for name, member in vars(kind).items():
        if name.startswith(("__", "_abc_")) and name != "__call__":
            continue  # What __init__ does shows in the fields.
        if isinstance(member, property | functools.cached_property | staticmethod | classmethod):
            member = next(
                getattr(member, k) for k in ("fget", "func", "__func__") if hasattr(member, k)
            )
        held = _of_function(member) if inspect.isfunction(member) else [member]
        # A strategy's parameters are its fields. A list that it reaches is a log of its calls.
        yield from (name, *(item for item in held if not isinstance(item, list)))


def _of_function(function: Any) -> Iterator[Any]:
    tree = _syntax(function)
    yield from (ast.dump(tree), function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The cell is empty.
            yield cell.cell_contents
    nodes = list(ast.walk(tree))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {node.arg for node in nodes if isinstance(node, ast.arg)}
    own |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    for name in (node.id for node in names if node.id not in own):
        yield (value := function.__globals__.get(name))
        if inspect.ismodule(value) and not _is_installed(value):
            yield from map(vars(value).get, attributes)


def _syntax(function: Any) -> ast.AST:
    """The function's definition, without comments or layout; of a lambda, all on its line."""
    linecache.checkcache(function.__code__.co_filename)
    try:
        text = "".join(linecache.getlines(function.__code__.co_filename, function.__globals__))
        nodes = ast.walk(_parsed(text))
    except SyntaxError:
        raise _NoSource from None
    found: list[Any] = [
        node
        for node in nodes
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
        == function.__code__.co_firstlineno
    ]
    if not found:
        raise _NoSource
    return ast.Module(found, [])


_parsed = functools.lru_cache(maxsize=16)(ast.parse)


def _is_installed(definition: Any) -> bool:
    """Whether its module has a version that stands for its code."""
    name = definition.__name__ if inspect.ismodule(definition) else str(definition.__module__)
    if name.partition(".")[0] in {"wlcp_framework", "wlcp_plugins", *sys.stdlib_module_names}:
        return True
    file = Path(str(getattr(sys.modules.get(name), "__file__", "")))
    return not _LIBRARY_FOLDERS.isdisjoint(file.parts)
