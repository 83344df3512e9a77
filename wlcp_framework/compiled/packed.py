# mypy: allow-subclassing-any, allow-untyped-decorators
"""A short vector as a value in registers, so that a loop over small problems never allocates."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_constant
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr, models, overload, register_model
from numba.np.arrayobj import _empty_nd_impl

from wlcp_framework.compiled.pipeline import INLINED

_LANE = ir.IntType(32)


class Packed(types.Type):
    """A vector whose length is part of its type. It cannot be changed in place."""

    def __init__(self, dtype: Any, size: int) -> None:
        self.dtype, self.size = dtype, size
        super().__init__(f"Packed({dtype}, {size})")


@register_model(Packed)
class _PackedModel(models.PrimitiveModel):
    """An LLVM vector. In memory it is an array, as the heap does not align wide vectors."""

    def __init__(self, manager: Any, kind: Packed) -> None:
        # LLVM has no vector of length 0, so an empty one has a lane that nothing reads.
        lanes = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), max(kind.size, 1))
        super().__init__(manager, kind, lanes)

    def get_data_type(self) -> Any:
        return ir.ArrayType(self.be_type.element, self.be_type.count)

    def as_data(self, builder: Any, value: Any) -> Any:
        return cgutils.pack_array(builder, lanes_of(builder, value, self.be_type.count))

    def from_data(self, builder: Any, value: Any) -> Any:
        return from_lanes(builder, self.be_type, cgutils.unpack_tuple(builder, value))


def lanes_of(builder: Any, vector: Any, size: int) -> list[Any]:
    """The entries of an LLVM vector."""
    return [builder.extract_element(vector, _LANE(i)) for i in range(size)]


def from_lanes(builder: Any, llvm_type: Any, lanes: list[Any]) -> Any:
    """The LLVM vector of these entries."""
    vector = llvm_type(None)
    for i, lane in enumerate(lanes):
        vector = builder.insert_element(vector, lane, _LANE(i))
    return vector


@lower_constant(Packed)
def _constant(context: Any, builder: Any, kind: Packed, values: Any) -> Any:
    lanes = [context.get_constant(kind.dtype, value) for value in values]
    return from_lanes(builder, context.get_value_type(kind), lanes)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Packed

    def generic_resolve(self, kind: Packed, name: str) -> Any:
        return {"size": types.intp, "shape": types.UniTuple(types.intp, 1)}.get(name)


@lower_getattr(Packed, "size")
def _size(context: Any, builder: Any, kind: Packed, value: Any) -> Any:
    return context.get_constant(types.intp, kind.size)


@lower_getattr(Packed, "shape")
def _shape(context: Any, builder: Any, kind: Packed, value: Any) -> Any:
    return cgutils.pack_array(builder, [_size(context, builder, kind, value)])


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, [index])


def load(context: Any, builder: Any, source: Any, array: Any, kind: Packed) -> Any:
    """The first entries of an array, packed."""
    indices = (context.get_constant(types.intp, i) for i in range(kind.size))
    lanes = [builder.load(_pointer(context, builder, source, array, i)) for i in indices]
    return from_lanes(builder, context.get_value_type(kind), lanes)


@intrinsic
def unpacked(typing: Any, vector: Any) -> Any:
    """A packed vector as a new array. An array stays as it is."""
    if not isinstance(vector, Packed):
        return vector(vector), lambda c, b, sig, args: impl_ret_borrowed(c, b, vector, args[0])
    kind = types.Array(vector.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = context.get_constant(types.intp, vector.size)
        array = _empty_nd_impl(context, builder, kind, [size])._getvalue()
        for i, lane in enumerate(lanes_of(builder, args[0], vector.size)):
            place = _pointer(context, builder, kind, array, size.type(i))
            context.pack_value(builder, vector.dtype, lane, place)
        return array

    return kind(vector), generate


@intrinsic
def blank(typing: Any, vector: Any) -> Any:
    """A vector of doubles like this one, packed or not, for `put` to fill."""
    packed = isinstance(vector, Packed)
    kind = Packed(types.float64, vector.size) if packed else types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if packed:
            return context.get_constant_null(kind)
        size = context.make_array(vector)(context, builder, args[0]).nitems
        return _empty_nd_impl(context, builder, kind, [size])._getvalue()

    return kind(vector), generate


@intrinsic
def put(typing: Any, vector: Any, index: Any, value: Any) -> Any:
    """The vector with one entry set, unchecked. An array is changed in place."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(vector, Packed):
            return builder.insert_element(args[0], args[2], args[1])
        builder.store(args[2], _pointer(context, builder, vector, args[0], args[1]))
        return impl_ret_borrowed(context, builder, vector, args[0])

    return vector(vector, types.intp, vector.dtype), generate


@intrinsic
def at(typing: Any, vector: Any, index: Any) -> Any:
    """One entry of a vector, packed or not, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(vector, Packed):
            return builder.extract_element(*args)
        return context.unpack_value(
            builder, vector.dtype, _pointer(context, builder, vector, *args)
        )

    return vector.dtype(vector, types.intp), generate


@overload(operator.getitem, jit_options=INLINED, strict=False)
def _getitem(vector: Any, index: Any) -> Any:
    if not isinstance(vector, Packed):
        return None
    if not isinstance(index, types.Integer):
        return (
            (lambda vector, index: unpacked(vector)[unpacked(index)])
            if isinstance(index, Packed)
            else None
        )
    size = vector.size

    def entry(vector: Any, index: Any) -> Any:
        if not -size <= index < size:
            raise IndexError
        return at(vector, index + size if index < 0 else index)

    return entry
