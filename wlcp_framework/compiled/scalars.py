"""What an operator or a ufunc does to one entry of a vector."""

import operator
from typing import Any

import numpy as np
from numba import types

# The in-place operators are left out: an alias of a packed vector would not see the change.
UFUNCS: dict[Any, np.ufunc] = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: np.multiply,
    operator.truediv: np.divide,
    operator.pow: np.power,
    operator.neg: np.negative,
    operator.pos: np.positive,
    operator.lt: np.less,
    operator.le: np.less_equal,
    operator.gt: np.greater,
    operator.ge: np.greater_equal,
    operator.eq: np.equal,
    operator.ne: np.not_equal,
    operator.and_: np.bitwise_and,
    operator.or_: np.bitwise_or,
    operator.invert: np.invert,
    abs: np.absolute,
}
INSTRUCTIONS = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}


def on_numbers(context: Any, builder: Any, function: Any, kinds: Any, values: Any) -> Any:
    """The type of the function's result on numbers of these types, and the code for it."""
    function = UFUNCS.get(function, function)
    if function is np.where:
        signature = where_type(context.typing_context, kinds)
    else:
        signature = context.typing_context.resolve_function_type(function, kinds, {})
    result = signature.return_type
    direct = result == types.float64 and function in INSTRUCTIONS
    wanted = [result] * len(kinds) if direct else signature.args
    operands = [context.cast(builder, *cast) for cast in zip(values, kinds, wanted, strict=True)]
    if direct:
        return result, getattr(builder, INSTRUCTIONS[function])(*operands)
    if function is np.where:
        return result, builder.select(*operands)
    return result, context.get_function(function, signature)(builder, operands)


def where_type(typing: Any, kinds: Any) -> Any:
    """The signature of np.where on numbers."""
    result = typing.unify_types(*kinds[1:])
    return result(types.boolean, result, result)
