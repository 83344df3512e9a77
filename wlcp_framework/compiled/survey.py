"""Find all the code and constants that a loop can reach. Equal findings mean equal machine code."""

import hashlib
import secrets
import sys
from types import FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np
from numba import typeof

from wlcp_framework.compiled.bindings import cells_of, globals_of, is_foreign, members_of, read
from wlcp_framework.compiled.bytecode import imports_of
from wlcp_framework.compiled.instances import function_of
from wlcp_framework.compiled.layout import Dismantler, Layout
from wlcp_framework.compiled.special import compiled_special, is_special
from wlcp_framework.compiled.substitutes import substituted

_THIS_PROCESS = secrets.token_hex(8)


class Survey:
    """Types are not known yet, so a method counts if any code that is reached uses its name."""

    def __init__(self, entry: FunctionType, roots: object, packed: set[int]) -> None:
        self.facts: dict[object, object] = {}
        """For each function, class and member of a class: all that its translation depends on."""
        self.portable = True
        """Whether the facts mean the same in another process."""
        self._names: set[str] = set()
        self._classes: dict[type, set[str]] = {}
        self._note(entry)
        known = -1
        while known < len(self._names) + len(self._classes):
            known = len(self._names) + len(self._classes)
            parts = Dismantler(self._names, packed).split(roots)
            assert parts is not None
            self.layout, self.plain = parts
            self._described = self._note_layout(self.layout)
            self._note_members()

    def fingerprint(self) -> str:
        """A digest of the findings."""
        order = {key: index for index, key in enumerate(self.facts)}

        def text(fact: Any) -> str:
            if isinstance(fact, tuple):
                return f"({','.join(map(text, fact))})"
            return f"#{order[fact]}" if isinstance(fact, FunctionType | type) else str(fact)

        findings = (self._described, *self.facts.items())
        return hashlib.sha256(text(findings).encode()).hexdigest()

    def _note(self, value: Any, attributes: frozenset[str] = frozenset()) -> object:
        """Visit a value, and return what stands for it in the facts."""
        value = substituted(value)
        if isinstance(value, ModuleType):
            return self._note_module(value, attributes)
        if isinstance(value, FunctionType | type) and not is_foreign(value):
            return self._visit(value)
        if is_special(value):
            compiled_special(value)
        if (parts := Dismantler().split(value)) and parts[0][0] != "function":
            return self._note_layout(parts[0]), _content(parts[1])
        return self._note_opaque(value)

    def _visit(self, value: FunctionType | type) -> object:
        if value not in self.facts:
            self.facts[value] = None
            note = self._note_class if isinstance(value, type) else self._note_function
            self.facts[value] = note(value)
        return value

    def _note_module(self, module: ModuleType, attributes: frozenset[str]) -> object:
        if is_foreign(module) and not module.__name__.startswith("scipy"):
            return module.__name__
        members = members_of(module, attributes).items()
        return tuple((name, self._note(value, attributes - {name})) for name, value in members)

    def _note_opaque(self, value: Any) -> str:
        name = f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', type(value))}"
        library = isinstance(value, np.ufunc) and getattr(np, value.__name__, None) is value
        ours = name.startswith(f"{__package__}.")
        if library or ours or is_special(value) or _is_library_function(value):
            return name
        try:
            typeof(value)
        except Exception:  # No compiled code can depend on what numba cannot read.
            return name
        self.portable = False
        _OPAQUE[id(value)] = value
        return f"{_THIS_PROCESS}:{id(value)}"

    def _note_function(self, function: Any) -> object:
        reading = read(function.__code__)
        self._names |= reading.attributes
        defaults = dict(enumerate(function.__defaults__ or ())) | (function.__kwdefaults__ or {})
        groups: list[dict[Any, Any]] = [globals_of(function), cells_of(function), defaults]
        return reading.digest, *(
            tuple((name, self._note(value, reading.attributes)) for name, value in group.items())
            for group in (*groups, imports_of(function))
        )

    def _note_class(self, cls: Any) -> object:
        self._classes[cls] = set()
        bases = tuple(self._visit(base) for base in cls.__mro__[1:] if not is_foreign(base))
        if not attrs.has(cls):
            return cls.__qualname__, bases, "__init__" in vars(cls)
        fields = tuple(
            (
                field.name,
                field.alias,
                field.init,
                field.converter is None,
                self._note(field.default),
            )
            for field in attrs.fields(cls)
        )
        return cls.__qualname__, bases, fields, hasattr(cls, "__attrs_post_init__")

    def _note_members(self) -> None:
        for cls, seen in list(self._classes.items()):
            for name in sorted((self._names & vars(cls).keys()) - seen):
                seen.add(name)
                member = vars(cls)[name]
                self.facts[cls, name] = (
                    type(member).__name__,
                    self._note(function_of(member) or member),
                )

    def _note_layout(self, layout: Layout) -> object:
        kind, *parts = layout
        if kind == "object":
            fields = tuple((name, self._note_layout(field)) for name, field in parts[1:])
            return self._visit(parts[0]), fields
        if kind == "tuple":
            return tuple(map(self._note_layout, parts))
        return self._note(parts[0]) if kind == "function" else str(parts[0])


_OPAQUE: dict[int, object] = {}
"""Values that are known by their address, kept so that nothing else can come to have it."""


def _is_library_function(value: Any) -> bool:
    """Whether the value is what Python or a numerical library offers under its own name."""
    home = sys.modules.get(getattr(value, "__module__", ""))
    return is_foreign(value) and getattr(home, getattr(value, "__name__", ""), None) is value


def _content(plain: Any) -> object:
    if isinstance(plain, tuple):
        return tuple(map(_content, plain))
    if isinstance(plain, np.ndarray):
        return plain.shape, hashlib.sha256(plain.tobytes()).hexdigest()
    return repr(plain)
