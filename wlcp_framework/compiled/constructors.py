# mypy: allow-subclassing-any, allow-untyped-decorators
"""Calls such as Point(x, s) in compiled code."""

import inspect
from typing import Any

import attrs
import numpy as np
from numba import typeof, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from wlcp_framework.compiled.instances import Instance, Translation, assemble
from wlcp_framework.compiled.packed import Packed
from wlcp_framework.values.arrays import read_only
from wlcp_framework.values.point import frozen_vector

# All that these converters do to an array of doubles, its read-only type does here.
_IMPLIED = (None, read_only, frozen_vector)


class Constructor:
    """Stands for a class in compiled code."""

    def __init__(self, translation: Translation, cls: type) -> None:
        self.translation, self.cls = translation, cls

        class Construct(AbstractTemplate):
            key = _construct

            def generic(self, args: Any, keywords: Any) -> Any:
                return _signature(translation, cls, args, keywords)

        self._numba_type_ = types.Function(Construct)


def _only_stores(cls: type) -> bool:
    """Whether building the class does no more than store its arguments."""
    if not attrs.has(cls):
        own = ("__new__", "__init__")
        return all(inspect.getattr_static(cls, hook) is vars(object)[hook] for hook in own)
    hooks = ("__attrs_pre_init__", "__attrs_post_init__", "__attrs_init__")
    return not any(hasattr(cls, hook) for hook in hooks) and all(
        field.init and field.converter in _IMPLIED for field in attrs.fields(cls)
    )


def _signature(translation: Translation, cls: type, args: Any, keywords: Any) -> Any:
    if not _only_stores(cls):
        raise TypeError(  # Numba would bury one of its own errors in a list of candidates.
            f"{cls.__name__} cannot be built in compiled code: "
            "only an attrs class without converters or hooks can"
        )
    parameters = inspect.signature(cls)
    given = parameters.bind(*args, **keywords).arguments
    packed = any(isinstance(kind, Packed) for kind in given.values())
    kinds = [
        _field_type(given[name]) if name in given else _default_type(parameter.default, packed)
        for name, parameter in parameters.parameters.items()
    ]
    names = {field.alias: field.name for field in attrs.fields(cls)} if attrs.has(cls) else {}
    fields = {names[alias]: kind for alias, kind in zip(parameters.parameters, kinds, strict=True)}
    # Numba misplaces keyword-only arguments, and the call is known by now to be valid.
    ordinary = [
        inspect.Parameter(name, parameter.POSITIONAL_OR_KEYWORD, default=_default(parameter))
        for name, parameter in parameters.parameters.items()
    ]
    return Instance(translation, cls, fields)(*kinds).replace(pysig=inspect.Signature(ordinary))


def _default(parameter: inspect.Parameter) -> object:
    return None if parameter.default is parameter.empty else parameter.default


def _field_type(kind: Any) -> Any:
    return kind.copy(readonly=True) if isinstance(kind, types.Array) else types.unliteral(kind)


def _default_type(value: object, packed: bool) -> Any:
    if packed and isinstance(value, np.ndarray):
        return Packed(types.float64, value.size)
    return _field_type(typeof(value))


def _construct() -> None:
    """The key under which numba finds the code below."""


@lower_builtin(_construct, types.VarArg(types.Any))
def _generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.return_type
    return impl_ret_borrowed(context, builder, kind, assemble(context, builder, kind, args))
