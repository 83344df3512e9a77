# mypy: allow-subclassing-any, allow-untyped-decorators
"""NumPy's operators and ufuncs on packed vectors: numba's own scalar forms, lane by lane."""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.ufunc_db import get_ufuncs

from wlcp_framework.compiled.packed import Packed, from_lanes, lanes_of
from wlcp_framework.compiled.scalars import INSTRUCTIONS, UFUNCS, on_numbers, where_type

_INTRINSICS = {np.sqrt: "sqrt", np.absolute: "fabs"}
_OPERANDS = (Packed, types.Number, types.Boolean)


def _entry_type(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, Packed) else types.unliteral(kind)


def _lanes(builder: Any, kind: Any, value: Any, size: int) -> list[Any]:
    return lanes_of(builder, value, size) if isinstance(kind, Packed) else [value] * size


def _whole(context: Any, builder: Any, ufunc: Any, signature: Any, args: Any) -> Any:
    """The operation on all lanes at once."""
    result = signature.return_type
    llvm_type, vectors = context.get_value_type(result), []
    for kind, value in zip(signature.args, args, strict=True):
        if kind != result:
            lanes = _lanes(builder, kind, value, result.size)
            doubles = [context.cast(builder, v, _entry_type(kind), result.dtype) for v in lanes]
            value = from_lanes(builder, llvm_type, doubles)
        vectors.append(value)
    if ufunc in INSTRUCTIONS:
        return getattr(builder, INSTRUCTIONS[ufunc])(*vectors)
    name = f"llvm.{_INTRINSICS[ufunc]}.v{llvm_type.count}f64"
    shape = ir.FunctionType(llvm_type, [llvm_type])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), vectors)


def _lane_by_lane(context: Any, builder: Any, ufunc: Any, signature: Any, args: Any) -> Any:
    result, kinds = signature.return_type, signature.args
    entries = [_entry_type(kind) for kind in kinds]
    columns = [_lanes(builder, *pair, result.size) for pair in zip(kinds, args, strict=True)]
    rows = zip(*columns, strict=True)
    lanes = [on_numbers(context, builder, ufunc, entries, row)[1] for row in rows]
    return from_lanes(builder, context.get_value_type(result), lanes)


def _register(function: Any, ufunc: Any, count: int) -> None:
    @infer_global(function)
    class Elementwise(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            sizes = {kind.size for kind in args if isinstance(kind, Packed)}
            known = all(isinstance(kind, _OPERANDS) for kind in args)
            if keywords or len(args) != count or len(sizes) != 1 or not known:
                return None
            entries = [_entry_type(kind) for kind in args]
            scalar = (
                where_type(self.context, entries)
                if ufunc is np.where
                else self.context.resolve_function_type(ufunc, entries, {})
            )
            return Packed(scalar.return_type, sizes.pop())(*map(types.unliteral, args))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        doubles = signature.return_type.dtype == types.float64
        at_once = doubles and (ufunc in INSTRUCTIONS or ufunc in _INTRINSICS)
        return (_whole if at_once else _lane_by_lane)(context, builder, ufunc, signature, args)

    for operands in itertools.product(_OPERANDS, repeat=count):
        if Packed in operands:
            lower_builtin(function, *operands)(generate)


def _register_all() -> None:
    ufuncs = {ufunc: ufunc for ufunc in get_ufuncs() if ufunc.nout == 1}
    for function, ufunc in (ufuncs | UFUNCS).items():
        _register(function, ufunc, ufunc.nin)
    _register(np.where, np.where, 3)


_register_all()
