# mypy: allow-untyped-decorators
"""Give numba a function's own bytecode, with everything that it refers to translated too."""

import secrets
from types import CellType, FunctionType, ModuleType
from typing import Any

import attrs
from numba import njit, typeof
from numba.core.imputils import lower_constant

from wlcp_framework.compiled import (  # noqa: F401  (they register with numba)
    elementwise,
    misreadings,
    super_opcode,
)
from wlcp_framework.compiled.bindings import cells_of, globals_of, is_foreign, members_of, read
from wlcp_framework.compiled.bytecode import (
    drop_keyword_only,
    imports_of,
    with_constants,
    without_walrus,
)
from wlcp_framework.compiled.constructors import Constructor
from wlcp_framework.compiled.idioms import HOME, Super
from wlcp_framework.compiled.instances import Instance
from wlcp_framework.compiled.layout import Dismantler, rebuild, type_of
from wlcp_framework.compiled.pipeline import INNER
from wlcp_framework.compiled.special import compiled_special, is_special
from wlcp_framework.compiled.substitutes import leave_to_python, substituted


class Translator:
    """Keeps what it has translated, so that engines share the code that they have in common."""

    def __init__(self) -> None:
        self._translated: dict[object, Any] = {}
        self._labels: dict[object, str] = {}

    def label(self, owner: Any) -> str:
        """A name that is unique even beside code from the disk cache, where symbols could clash."""
        return self._labels.setdefault(owner, f"{owner.__name__}_{secrets.token_hex(6)}")

    def translate(self, value: Any, attributes: frozenset[str] = frozenset()) -> Any:
        """What compiled code sees in place of a value, of which it reads these attributes."""
        value = substituted(value)
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if is_special(value):
            return compiled_special(value)
        if not isinstance(value, FunctionType | type):
            return self._constant(value)
        if is_foreign(value) or (isinstance(value, type) and issubclass(value, BaseException)):
            return value
        if value not in self._translated:
            if isinstance(value, type):
                self._translated[value] = Constructor(self, value)
            else:
                copy = blank_copy(value, self.label(value))
                # Kept before it is bound, as functions can refer to each other.
                self._translated[value] = njit(boundscheck=True, **INNER)(copy)
                self.bind(copy, value)
        return self._translated[value]

    def bind(self, copy: FunctionType, function: FunctionType) -> None:
        """Fill a blank copy's globals and cells with the translations of the function's."""
        code = function.__code__
        attributes = read(code).attributes
        for name, value in ({"print": leave_to_python} | globals_of(function)).items():
            copy.__globals__[name] = self.translate(value, attributes)
        for index, value in cells_of(function).items():
            (copy.__closure__ or ())[index].cell_contents = self.translate(value, attributes)
            if code.co_freevars[index] == "__class__":
                copy.__globals__["super"] = Super(value)
        imported = {at: self.translate(v, attributes) for at, v in imports_of(function).items()}
        copy.__code__ = with_constants(without_walrus(copy.__code__), imported)

    def _module(self, module: ModuleType, attributes: frozenset[str]) -> ModuleType:
        if is_foreign(module) and not module.__name__.startswith("scipy"):
            return module
        other = ModuleType(module.__name__)
        for name, value in members_of(module, attributes).items():
            setattr(other, name, self.translate(value, attributes - {name}))
        return other

    def _constant(self, value: object) -> object:
        parts = Dismantler().split(value)
        if parts is None or parts[0][0] not in ("object", "tuple"):
            return value
        kind = type_of(self, parts[0])
        if isinstance(kind, Instance):
            return _Constant(kind, parts[1])
        return tuple(self.translate(item) for item in value)  # type: ignore[attr-defined]


def blank_copy(function: FunctionType, name: str) -> FunctionType:
    """The function's code under another name, with no globals yet and empty cells."""
    cells = tuple(CellType(None) for _ in function.__code__.co_freevars)
    copy = FunctionType(function.__code__, {"__name__": HOME}, name, function.__defaults__, cells)
    copy.__qualname__ = name
    drop_keyword_only(copy, function.__kwdefaults__ or {})
    return copy


@attrs.frozen(eq=False)
class _Constant:
    """An object that a function reads from its module."""

    _numba_type_: Instance
    plain: Any


@lower_constant(Instance)
def _lower_constant(context: Any, builder: Any, kind: Instance, constant: _Constant) -> Any:
    source = typeof(constant.plain)
    plain = context.get_constant_generic(builder, source, constant.plain)
    return rebuild(context, builder, source, plain, kind)
