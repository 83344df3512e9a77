"""Hand numba unchanged functions, whose global names now stand for twins and for other such."""

import enum
import inspect
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np
from numba import TypingError, extending, njit, types

from wlcp_framework.compiled.constructors import constructor
from wlcp_framework.compiled.short import CHOSEN_BY_TYPES, Short, for_short_vectors
from wlcp_framework.compiled.substitutes import SUBSTITUTES
from wlcp_framework.compiled.twins import fields_of, plain_fields, twin_type
from wlcp_framework.values.point import NO_ENTRIES

_PLAIN = (bool, int, float, str, np.number, np.bool_, type(None), enum.Enum)
# Numba has forms of these, but they would see the twin, or print what may yet be discarded.
_MISREAD = ("print", "getattr", "hasattr", "isinstance", "type", "hash", "pow", "round")
_LIBRARIES = ("builtins", "math", "_operator", "numpy")
_UNREADABLE = object()
_DEEPEST = 24  # Objects are followed this far, which also ends a cycle.
# The exponents of integer powers, and the harmless ones, as `inspect_types` prints them.
_EXPONENTS = re.compile(r"(?:\*\* |function ipow>.* rhs=)([^\s,]+).* :: u?int")
_DOUBTFUL_POWER = re.compile(r"\*\*(?!=?\s*(2|3|0\.5)(?![\w.]))")
_SMALL_CONSTANTS = re.compile(r"(\S+) = const\(int, [0-3]\)")


class Translation:
    """The twins and the functions for one kind of vector: short ones of `size`, or else arrays."""

    def __init__(self, size: int | None) -> None:
        self.size = size
        jit_options = {"boundscheck": True, "forceinline": size is not None}
        self._options = {"strict": False, "jit_options": jit_options}
        self.entered: dict[str, Callable[[], object]] = {}
        """The functions that numba has asked for, each with a way to compile it alone."""
        self.programs: dict[object, Any] = {}
        self._made: dict[object, Any] = {}
        self._facts: list[tuple[Callable[[], Any], object]] = []

    @property
    def is_stale(self) -> bool:
        """Whether any code or constant that was compiled in has changed since."""
        return any(_summary(read()) != seen for read, seen in self._facts)

    def value(self, value: Any, path: tuple[int, ...] = ()) -> Any:
        """What compiled code has in place of some data. TypeError if there is nothing."""
        if type(value) is tuple:
            return tuple(self.value(entry, path) for entry in value)
        is_vector = type(value) is np.ndarray and value.dtype == np.float64
        if self.size and is_vector and value.shape in ((self.size,), (0,)):
            return Short.in_python(tuple(value.tolist()))
        with suppress(TypeError):
            return _data(value)
        if id(value) in path or len(path) > _DEEPEST or isinstance(value, ModuleType):
            raise TypeError(f"a {type(value).__name__} has no twin")
        held = {}
        others = []
        for name, field in fields_of(value).items():
            try:
                held[name] = self.value(field, (*path, id(value)))
            except TypeError:
                is_code = inspect.isfunction(field) or type(field) is np.ufunc
                others.append((name, field if is_code else None))
        return self._twin(type(value), tuple(held), tuple(others)).in_python(*held.values())

    def rebound(self, function: Any) -> Any:
        """The same code, with everything that it reads from outside translated."""
        code = self._watched(lambda: function.__code__)
        names = {name for part in _codes(code) for name in part.co_names}
        space = {"__name__": function.__module__} | dict.fromkeys(_MISREAD, _UNREADABLE)
        for name in names & function.__globals__.keys():
            space[name] = self._constant(partial(function.__globals__.get, name), names)
        reads = (partial(getattr, cell, "cell_contents") for cell in function.__closure__ or ())
        cells = tuple(CellType(self._constant(read, names)) for read in reads)
        defaults = tuple(map(self._global, self._watched(lambda: function.__defaults__) or ()))
        copy = FunctionType(code, space, function.__name__, defaults or None, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy

    def _watched(self, read: Callable[[], Any]) -> Any:
        self._facts.append((read, _summary(value := read())))
        return value

    def _constant(self, read: Callable[[], Any], names: set[str]) -> Any:
        value = self._watched(read)
        is_base = isinstance(value, type) and any(map(inspect.isabstract, value.__mro__))
        if not (isinstance(value, ModuleType) or is_base):
            return self._global(value)
        module = ModuleType(value.__name__)  # For np.sqrt, and for Base.method(self).
        for name in names:
            if inspect.getattr_static(value, name, _UNREADABLE) is not _UNREADABLE:
                setattr(module, name, self._constant(partial(getattr, value, name), names - {name}))
        return module

    def _global(self, value: Any) -> Any:
        with suppress(TypeError, KeyError):
            if not callable(value):
                return () if self.size and value is NO_ENTRIES else _data(value)
            if value not in self._made:
                self._made[value] = self._callable(SUBSTITUTES.get(value, value))
            return self._made[value]
        return _UNREADABLE

    def _callable(self, value: Any) -> Any:
        home = "numpy" if type(value) is np.ufunc else getattr(value, "__module__", None) or ""
        if value in CHOSEN_BY_TYPES or isinstance(value, enum.EnumType):
            return value
        if extending.is_jitted(value) and self.size is None:
            return value
        if home.split(".")[0] in _LIBRARIES and "random" not in home:
            return for_short_vectors(value) if self.size and "numpy" in home else value
        if isinstance(value, type):
            return value if issubclass(value, Exception) else self._constructor(value)
        if not inspect.isfunction(value):
            raise TypeError(value)

        def stub() -> None:
            """Only a name for numba to know the function by."""

        extending.overload(stub, **self._options)(self._chooser(value, value.__qualname__))
        return stub

    def _chooser(self, function: Any, name: str) -> Any:
        def choose(*kinds: Any, **keywords: Any) -> Any:
            copy = self.rebound(function)
            alone = partial(_compile_alone, copy, kinds, keywords)
            self.entered.setdefault(name, alone)
            if _may_have_powers(function):
                alone()
            return copy

        return choose

    def _constructor(self, kind: type) -> Any:
        parameters = []
        converters = {}
        unread = []
        for name, argument, default, converter in plain_fields(kind):
            given = inspect.Parameter.empty if default is attrs.NOTHING else self._global(default)
            if given is _UNREADABLE or type(default) is attrs.Factory:
                unread.append((name, None))
                continue
            how = inspect.Parameter.POSITIONAL_OR_KEYWORD
            parameters.append(inspect.Parameter(argument, how, default=given))
            converters[name] = converter and self._global(converter)
        twin = self._twin(kind, tuple(converters), tuple(unread))
        return constructor(twin, inspect.Signature(parameters), list(converters.values()))

    def _twin(self, kind: type, held: tuple[str, ...], others: tuple[Any, ...]) -> Any:
        """The type for objects that hold these fields, and others that are code or unreadable."""
        if (key := (kind, held, others)) not in self._made:
            twin = self._made[key] = twin_type(kind.__name__, held)
            for name in set(dir(kind)).difference(held, dict(others)):
                if not name.endswith("__"):
                    self._expose(
                        twin,
                        f"{kind.__name__}.{name}",
                        partial(inspect.getattr_static, kind, name, None),
                    )
            for name, code in others:
                if code:
                    self._expose(twin, name, partial({name: staticmethod(code)}.get, name))
        return self._made[key]

    def _expose(self, twin: Any, label: str, read: Callable[[], Any]) -> None:
        """Give a twin one member of its class, which is translated only if the run can reach it."""

        def choose(*kinds: Any, **keywords: Any) -> Any:
            member = self._watched(read)
            if isinstance(member, FunctionType | property):
                return self._chooser(getattr(member, "fget", member), label)(*kinds, **keywords)
            if isinstance(member, staticmethod):
                function = self._global(member.__func__)
                return lambda self, *given: function(*given)
            constant = self._global(member)
            return lambda self: constant

        member = read()
        name = label.rpartition(".")[2]
        if isinstance(member, FunctionType):
            choose.__signature__ = inspect.signature(member)  # type: ignore[attr-defined]
        elif isinstance(member, staticmethod):
            choose.__signature__ = inspect.signature(lambda self, *given: None)  # type: ignore[attr-defined]
        else:
            if isinstance(member, property) or not hasattr(member, "__get__"):
                extending.overload_attribute(twin, name, **self._options)(choose)
            return
        extending.overload_method(twin, name, **self._options)(choose)


def _may_have_powers(function: Any) -> bool:
    """Whether its source, if it can be read, has any power but a square, a cube or a root."""
    try:
        return bool(_DOUBTFUL_POWER.search(inspect.getsource(function)))
    except (OSError, TypeError):
        return True


def _compile_alone(function: Any, kinds: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    """Raise unless it compiles, and has no integer power: in numba 2**-k is 0, 2**64 overflows."""
    given = inspect.signature(function).bind(*kinds, **keywords)
    parameters = given.signature.parameters.values()
    every = tuple(given.arguments.get(p.name, types.Omitted(p.default)) for p in parameters)
    njit(every)(function).inspect_types(file=(report := io.StringIO()))
    text = report.getvalue()
    if set(_EXPONENTS.findall(text)) - set(_SMALL_CONSTANTS.findall(text)):
        raise TypingError("a power of an integer: write 2.0**k for 2**k")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _data(value: Any) -> Any:
    """A value that numba takes as it is. Arrays become read-only, as a step may be repeated."""
    if type(value) is tuple:
        return tuple(map(_data, value))
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        view = np.require(value, requirements="C").view()
        view.setflags(write=False)
        return view
    if isinstance(value, _PLAIN) and not (isinstance(value, int) and abs(value) >= 2**63):
        return value
    raise TypeError(f"a {type(value).__name__} is no number, array or tuple")


def _summary(value: Any) -> object:
    """Something that is equal later only if compiled code would see the same value."""
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    if isinstance(value, tuple):
        return list(map(_summary, value))
    return (type(value), repr(value)) if isinstance(value, _PLAIN) else (id(value), value)
