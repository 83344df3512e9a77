"""An expression in vectors as one plain loop.

Numba's own form broadcasts in any number of dimensions, and takes several times as long to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.np.arrayobj import _empty_nd_impl

from wlcp_framework.compiled.scalars import on_numbers


def is_plain(lowerer: Any, expression: Any) -> bool:
    """Whether the expression's operands are all numbers or contiguous vectors."""
    kinds = [lowerer.typeof(variable.name) for variable in expression.list_vars()]
    return all(
        (kind.ndim, kind.layout) == (1, "C")
        if isinstance(kind, types.Array)
        else isinstance(kind, types.Number | types.Boolean)
        for kind in kinds
    )


def fused(lowerer: Any, expression: Any) -> Any:
    """The code for a plain expression. Vectors that differ in length raise."""
    context, builder, result = lowerer.context, lowerer.builder, expression.ty
    vectors = {
        variable.name: context.make_array(kind)(context, builder, lowerer.loadvar(variable.name))
        for variable in expression.list_vars()
        if isinstance(kind := lowerer.typeof(variable.name), types.Array)
    }
    size, *others = (vector.nitems for vector in vectors.values())
    for other in others:
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", size, other)):
            lowerer.return_exception(ValueError)
    output = _empty_nd_impl(context, builder, result, [size])

    def entry(node: Any, index: Any) -> Any:
        if isinstance(node, tuple):
            kinds, values = zip(*(entry(operand, index) for operand in node[1]), strict=True)
            return on_numbers(context, builder, node[0], kinds, values)
        if isinstance(node, ir.Const):
            kind = context.typing_context.resolve_value_type(node.value)
            return kind, context.get_constant(kind, node.value)
        kind = lowerer.typeof(node.name)
        if node.name not in vectors:
            plain = types.unliteral(kind)
            return plain, context.cast(builder, lowerer.loadvar(node.name), kind, plain)
        place = builder.gep(vectors[node.name].data, [index])
        return kind.dtype, context.unpack_value(builder, kind.dtype, place)

    with cgutils.for_range(builder, size) as loop:
        kind, value = entry(expression.expr, loop.index)
        value = context.cast(builder, value, kind, result.dtype)
        context.pack_value(builder, result.dtype, value, builder.gep(output.data, [loop.index]))
    return output._getvalue()
