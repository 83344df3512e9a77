# mypy: allow-subclassing-any, allow-untyped-decorators
"""Python objects as immutable structs, whose methods and properties are their class's own."""

import inspect
from functools import cached_property
from typing import Any, Protocol

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_cast, lower_getattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import models, register_model


class Translation(Protocol):
    """What a struct needs from the translator that made it."""

    def label(self, cls: type) -> str:
        """A name for the class that no other class has, in any process."""

    def translate(self, value: Any) -> Any:
        """What compiled code sees in place of a value."""


class NotCompilable(Exception):
    """Numba refused a method. As this is none of numba's errors, it passes up untouched."""

    def __init__(self, cls: type, name: str, cause: BaseException) -> None:
        super().__init__(name)
        self.methods = [(cls, name)]
        """The calls that led there, innermost first."""
        self.cause = cause


class Instance(types.Type):
    """An object of the class `cls`, with these fields. With `after` it is what super() gives."""

    def __init__(
        self, translation: Translation, cls: type, fields: dict[str, Any], after: type | None = None
    ) -> None:
        self.translation, self.cls, self.fields, self.after = translation, cls, fields, after
        listed = ", ".join(f"{name}: {kind}" for name, kind in fields.items())
        above = f" after {translation.label(after)}" if after else ""
        super().__init__(f"{translation.label(cls)}({listed}){above}")

    @property
    def whole(self) -> "Instance":
        """The object itself, also where this is what super() gives."""
        return Instance(self.translation, self.cls, self.fields) if self.after else self

    def member(self, name: str) -> object:
        """What the class or the first of its bases has under this name, or None."""
        order = self.cls.__mro__
        bases = order[order.index(self.after) + 1 :] if self.after else order
        return next((vars(base)[name] for base in bases if name in vars(base)), None)

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        # The whole name, nested, would make symbols thousands of letters long.
        return f"{self.translation.label(self.cls)}_{self._code}", ()


@register_model(Instance)
class _InstanceModel(models.StructModel):
    def __init__(self, manager: Any, kind: Instance) -> None:
        super().__init__(manager, kind, list(kind.fields.items()))


@lower_cast(Instance, Instance)
def _as_whole(context: Any, builder: Any, view: Instance, whole: Instance, value: Any) -> Any:
    return value


def assemble(context: Any, builder: Any, kind: Instance, values: Any) -> Any:
    """The struct with these values for its fields. It takes no references."""
    return cgutils.make_anonymous_struct(builder, values, context.get_value_type(kind))


def function_of(member: object) -> Any:
    """The function behind a method or a property; None for any other member of a class."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    return member if inspect.isfunction(member) else None


def _callee(kind: Instance, name: str) -> Any:
    return types.Dispatcher(kind.translation.translate(function_of(kind.member(name))))


def _call_type(typing: Any, kind: Instance, name: str, args: Any = (), keywords: Any = ()) -> Any:
    """Compile a method for these arguments, and note its name if that fails."""
    plain = {key: types.unliteral(value) for key, value in dict(keywords).items()}
    try:
        return _callee(kind, name).get_call_type(
            typing, (kind.whole, *map(types.unliteral, args)), plain
        )
    except NotCompilable as refusal:
        refusal.methods.append((kind.cls, name))
        raise
    except Exception as error:
        raise NotCompilable(kind.cls, name, error) from error


class _BoundMethod(types.BoundFunction):
    def get_impl_key(self, signature: Any) -> Any:
        return _callee(*self.typing_key).get_impl_key(signature)


@register_model(_BoundMethod)
def _model_of_its_object(manager: Any, method: _BoundMethod) -> Any:
    return manager[method.this]


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Instance

    def generic_resolve(self, kind: Instance, name: str) -> Any:
        if name in kind.fields:
            return kind.fields[name]
        member = kind.member(name)
        if function_of(member) is None:
            return None
        if isinstance(member, staticmethod):
            return _callee(kind, name)
        if isinstance(member, property | cached_property):
            return _call_type(self.context, kind, name).return_type

        # A class method is given the object, through which it sees all that its class has.
        class Method(AbstractTemplate):
            key = (kind, name)

            def generic(self, args: Any, keywords: Any) -> Any:
                return _call_type(self.context, kind, name, args, keywords).as_method()

        return _BoundMethod(Method, kind.whole)


@lower_getattr_generic(Instance)
def _attribute(context: Any, builder: Any, kind: Instance, value: Any, name: str) -> Any:
    if name in kind.fields:
        field = builder.extract_value(value, list(kind.fields).index(name))
        return impl_ret_borrowed(context, builder, kind.fields[name], field)
    if isinstance(kind.member(name), staticmethod):
        return context.get_dummy_value()
    signature = _call_type(context.typing_context, kind, name)
    getter = context.get_function(_callee(kind, name), signature)
    result = getter(builder, [value])
    context.add_linking_libs(getattr(getter, "libs", ()))
    return result
