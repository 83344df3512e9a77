# mypy: allow-untyped-decorators
"""Take objects apart into plain tuples, and put them together again in compiled code.

Numbers and arrays travel as arguments, so another θ or other data needs no new code.
"""

import inspect
import numbers
from collections.abc import Set
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numba import typeof, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, is_jitted

from wlcp_framework.compiled.bindings import is_foreign
from wlcp_framework.compiled.instances import Instance, Translation, assemble, function_of
from wlcp_framework.compiled.matrices import compiled_operator
from wlcp_framework.compiled.packed import Packed, load
from wlcp_framework.linalg.operator import Operator

Layout = tuple[Any, ...]
"""("object", class, (name, layout)…), ("tuple", layout…), ("function", f) or ("plain", type)."""

_INT64 = 2**63


@attrs.frozen
class Dismantler:
    """Keeps the attributes that are in `names`, or all, and packs the vectors of these sizes."""

    names: Set[str] | None = None
    packed: Set[int] = frozenset()

    def split(self, value: object, within: tuple[int, ...] = ()) -> tuple[Layout, Any] | None:
        """A value's layout and its plain content, or None if compiled code cannot hold it."""
        if isinstance(value, Operator):
            value = compiled_operator(value)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if value is None or isinstance(value, numbers.Real | np.bool_ | str):
            plain = _scalar(value)
            return ("plain", typeof(plain)), plain
        if inspect.isfunction(value) or isinstance(value, np.ufunc) or is_jitted(value):
            return ("function", value), None
        if id(value) in within:
            return None
        if type(value) in (tuple, list):
            return self._sequence(value, (*within, id(value)))
        return None if is_foreign(type(value)) else self._object(value, (*within, id(value)))

    def _array(self, array: Any) -> tuple[Layout, Any] | None:
        if array.dtype.kind not in "biuf":
            return None
        view = np.asarray(array, order="C").view()
        view.setflags(write=False)
        if view.ndim == 1 and view.dtype == np.float64 and view.size in self.packed:
            return ("plain", Packed(types.float64, view.size)), view
        return ("plain", typeof(view)), view

    def _sequence(self, items: Any, within: tuple[int, ...]) -> tuple[Layout, Any] | None:
        parts = [part for item in items if (part := self.split(item, within))]
        if len(parts) < len(items):
            return None
        return ("tuple", *(layout for layout, _ in parts)), tuple(plain for _, plain in parts)

    def _object(self, value: object, within: tuple[int, ...]) -> tuple[Layout, Any]:
        fields, own = {}, getattr(value, "__dict__", ())
        names = (name for name in dir(value) if not name.startswith("__"))
        for name in names if self.names is None else sorted(self.names & set(names)):
            member = inspect.getattr_static(type(value), name, None)
            stored = name in own or isinstance(member, cached_property) or not function_of(member)
            if (
                stored
                and hasattr(value, name)
                and (part := self.split(getattr(value, name), within))
            ):
                fields[name] = part
        layout = ("object", type(value), *((name, part[0]) for name, part in fields.items()))
        return layout, tuple(part[1] for part in fields.values())


def _scalar(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) < _INT64:
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    return None if value is None else float(value)


def type_of(translation: Translation, layout: Layout) -> Any:
    """The numba type of what has this layout."""
    kind, *parts = layout
    if kind == "object":
        fields = {name: type_of(translation, field) for name, field in parts[1:]}
        return Instance(translation, parts[0], fields)
    if kind == "tuple":
        return types.Tuple([type_of(translation, part) for part in parts])
    return typeof(translation.translate(parts[0])) if kind == "function" else parts[0]


def rebuild(context: Any, builder: Any, source: Any, plain: Any, target: Any) -> Any:
    """The value of type `target` from its plain content, of type `source`."""
    if isinstance(target, Packed):
        return load(context, builder, source, plain, target)
    if not isinstance(target, Instance | types.BaseTuple):
        return context.get_dummy_value() if isinstance(target, types.Callable) else plain
    kinds = target.fields.values() if isinstance(target, Instance) else target
    values = [
        rebuild(context, builder, source[i], builder.extract_value(plain, i), kind)
        for i, kind in enumerate(kinds)
    ]
    if isinstance(target, Instance):
        return assemble(context, builder, target, values)
    return context.make_tuple(builder, target, values)


def restorer(target: Any) -> Any:
    """A compiled function from plain content to a value of type `target`."""

    @intrinsic
    def restore(typing: Any, plain: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = rebuild(context, builder, plain, args[0], target)
            return impl_ret_borrowed(context, builder, target, value)

        return target(plain), generate

    return restore
