# mypy: allow-subclassing-any, allow-untyped-decorators
"""An object as a NamedTuple of its fields, with a numba type of its own to hang members on.

As a mere NamedTuple it would be compared, indexed and joined as a tuple, and a method's name could
have only one signature in the whole process.
"""

import dataclasses
import inspect
import itertools
from collections import namedtuple
from typing import Any

import attrs
from numba import extending, typeof, types

_SERIALS = itertools.count()


class Twin(types.Type):
    """The base of the numba types. What is not defined for one fails to compile."""

    mutable = True  # So that numba refuses `is`, as a copy has lost its identity.
    in_python: Any
    """Makes a twin in Python, from its fields."""
    build: Any
    """Makes a twin in compiled code, from a tuple of its fields."""

    def __init__(self, members: Any) -> None:
        self.members = types.Tuple([types.unliteral(member) for member in members])
        super().__init__(f"{type(self).__name__}{tuple(self.members)}")


def twin_type(name: str, fields: tuple[str, ...]) -> Any:
    """A new subclass of Twin, whose fields compiled code can read."""
    name = f"{name if name.isidentifier() else 'Twin'}_{next(_SERIALS)}"
    kind: Any = type(name, (Twin,), {})
    kind.in_python = namedtuple(name, fields, rename=True)  # type: ignore[misc]

    @extending.register_model(kind)
    class Model(extending.models.StructModel):
        def __init__(self, manager: Any, twin: Twin) -> None:
            super().__init__(manager, twin, [(f"f{i}", t) for i, t in enumerate(twin.members)])

    for i, field in enumerate(fields):
        extending.make_attribute_wrapper(kind, f"f{i}", field)
    extending.typeof_impl.register(kind.in_python)(lambda value, c: kind(map(typeof, value)))

    @extending.unbox(kind)
    def unbox(twin: Twin, value: Any, c: Any) -> Any:
        native = c.unbox(twin.members, value)
        fields = packed(c.context, c.builder, twin, native.value)
        return extending.NativeValue(fields, native.is_error, native.cleanup)

    def build(typing: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            context.nrt.incref(builder, twin.members, args[0])
            return packed(context, builder, twin, args[0])

        twin = kind(values)
        return twin(twin.members), generate

    kind.build = extending.intrinsic(build)
    return kind


def packed(context: Any, builder: Any, twin: Twin, values: Any) -> Any:
    """A tuple of fields as a twin, in LLVM."""
    struct = context.get_value_type(twin)(None)
    for i in range(len(twin.members)):
        struct = builder.insert_value(struct, builder.extract_value(values, i), i)
    return struct


def fields_of(instance: object) -> dict[str, Any]:
    """What an object holds, in slots or in its dictionary. TypeError if it can have no twin."""
    kind = type(instance)
    if callable(instance) or not (hasattr(instance, "__dict__") or hasattr(kind, "__slots__")):
        raise TypeError(f"a {kind.__name__} has no twin")
    if isinstance(instance, tuple):
        return dict(zip(getattr(instance, "_fields", ()), instance, strict=False))
    slots = [
        name
        for base in reversed(kind.__mro__)
        for name, member in vars(base).items()
        if inspect.ismemberdescriptor(member) and hasattr(instance, name)
    ]
    return {name: getattr(instance, name) for name in slots} | getattr(instance, "__dict__", {})


def plain_fields(kind: Any) -> list[tuple[str, str, Any, Any]]:
    """Each field's name, argument, default and converter, if `__init__` only stores them."""
    generated = inspect.isfunction(kind.__init__) and kind.__init__.__code__.co_filename[0] == "<"
    if generated and not (hasattr(kind, "__post_init__") or hasattr(kind, "__attrs_post_init__")):
        if attrs.has(kind) and all(f.init and not f.validator for f in attrs.fields(kind)):
            return [(f.name, f.alias, f.default, f.converter) for f in attrs.fields(kind)]
        if dataclasses.is_dataclass(kind) and all(f.init for f in dataclasses.fields(kind)):
            return [(f.name, f.name, attrs.NOTHING, None) for f in dataclasses.fields(kind)]
    raise TypeError(f"{kind.__name__} does more than store its arguments")
