# mypy: allow-untyped-decorators
"""Calls into SciPy's LAPACK by symbol, as an address could not be cached on disk."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_INTEGER = ir.IntType(32)


def _routine(name: str) -> Any:
    """A compiled function from a tuple of the routine's arguments to its `info`."""
    symbol = f"wlcp_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))

    @intrinsic
    def call(typing: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = zip(arguments, cgutils.unpack_tuple(builder, args[0]), strict=True)
            info = cgutils.alloca_once_value(builder, _INTEGER(0))
            places = [*(_place(context, builder, *pair) for pair in values), info]
            shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(places))
            routine = cgutils.get_or_insert_function(builder.module, shape, symbol)
            builder.call(routine, [builder.bitcast(place, cgutils.voidptr_t) for place in places])
            return builder.load(info)

        return types.int32(arguments), generate

    return call


def _place(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Fortran takes every argument by address. A letter comes as a uint8."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    narrow = value if kind == types.uint8 else context.cast(builder, value, kind, types.int32)
    return cgutils.alloca_once_value(builder, narrow)


dgetrf, dgetrs, dgbtrf, dgbtrs = map(_routine, ("dgetrf", "dgetrs", "dgbtrf", "dgbtrs"))
