"""`casadi_mcp`: a nonlinear problem whose sparse Jacobians CasADi derives."""

import threading
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.values.arrays import MatrixLike, Sparse, Vector, as_array
from wlcp_framework.values.errors import InputError, InputTypeError, MissingExtraError

try:
    import casadi
except ImportError as error:
    raise MissingExtraError(
        "casadi_mcp needs casadi: install it with pip install casadi"
    ) from error

__all__ = ["casadi_mcp"]


def casadi_mcp(
    F: Any,
    x: Any,
    p: Any,
    x0: MatrixLike,
    parameters: MatrixLike,
    *,
    lower: "MatrixLike | None" = 0.0,
    upper: "MatrixLike | None" = np.inf,
    w: "MatrixLike | None" = None,
) -> NonlinearMCP:
    """The problem whose F is an SX or MX expression in the symbols x and p.

    A matrix F or x is read column by column, as by `casadi.vec`. So is p, unless `parameters` is
    a matrix of the same shape.
    """
    for name, symbols in (("x", x), ("p", p)):
        if not (isinstance(symbols, casadi.SX | casadi.MX) and symbols.is_valid_input()):
            raise InputTypeError(f"{name} must be CasADi symbols, as SX.sym or MX.sym makes them")
    if not type(F) is type(x) is type(p):
        kinds = ", ".join(type(part).__name__ for part in (F, x, p))
        raise InputTypeError(f"F, x and p must be all SX or all MX, but they are {kinds}")
    values = as_array("parameters", parameters)
    start = as_array("x0", x0)
    sizes = {"F": (F.numel(), x), "x0": (start.size, x), "parameters": (values.size, p)}
    for name, (size, symbols) in sizes.items():
        if size != symbols.numel():
            raise InputError(f"{name} must have {symbols.numel()} entries, but it has {size}")
    if values.squeeze().ndim > 1 and values.shape != p.shape:
        raise InputError(f"parameters must have the shape {p.shape}, but they have {values.shape}")
    function = _in_vectors(F, x, p, by_rows=values.shape == p.shape)
    jacobian = _Jacobian(function, 0)
    return NonlinearMCP(
        _Values(function),
        start.ravel(order="F"),
        jacobian=jacobian,
        sparsity=jacobian.pattern,
        parameters=values.ravel()
        if isinstance(parameters, casadi.DM) and p.is_vector()
        else values,
        parameter_jacobian=_Jacobian(function, 1),
        lower=lower,
        upper=upper,
        w=w,
    )


def _in_vectors(F: Any, x: Any, p: Any, by_rows: bool) -> Any:
    """F as a CasADi function from two vectors to a dense one."""
    try:
        given = casadi.Function("given", [x, p], [casadi.densify(casadi.vec(F))])
    except RuntimeError as error:
        cause = str(error).strip().splitlines()
        cause = [line for line in cause if "free" in line or "independent" in line] or cause
        raise InputError(
            f"F must depend on x and p alone, which must differ: {cause[0]}"
        ) from error
    z = type(x).sym("z", x.numel())
    theta = type(x).sym("theta", p.numel())
    shaped = casadi.reshape(theta, p.shape[::-1]).T if by_rows else casadi.reshape(theta, p.shape)
    return casadi.Function("F", [z, theta], given.call([casadi.reshape(z, x.shape), shaped], True))


class _Values:
    """A function's stored entries. CasADi's buffers cost a tenth of its usual call."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._size = function.nnz_out(0)
        self._threads = threading.local()

    def __call__(self, x: Vector, parameters: Vector) -> Vector:
        if not hasattr(self._threads, "buffers"):
            self._threads.buffers = self._buffers()
        _, evaluate, z, theta, output = self._threads.buffers
        z[:] = x
        theta[:] = np.ravel(parameters)
        evaluate()
        return np.array(output)

    def _buffers(self) -> tuple[Any, ...]:
        buffer, evaluate = self._function.buffer()
        inputs = [np.zeros(self._function.numel_in(k)) for k in range(2)]
        output = np.zeros(self._size)
        for k, array in enumerate(inputs):
            buffer.set_arg(k, array.data)
        buffer.set_res(0, output.data)
        return buffer, evaluate, *inputs, output

    def __reduce__(self) -> tuple[Any, ...]:
        return _Values, (self._function,)


class _Jacobian:
    """The derivative in one argument. It is derived when it is first needed."""

    def __init__(self, function: Any, argument: int) -> None:
        self._function = function
        self._argument = argument

    def __call__(self, x: Vector, parameters: Vector) -> Sparse:
        values, pattern = self._derived
        return sp.csr_array((values(x, parameters), pattern.indices, pattern.indptr), pattern.shape)

    @property
    def pattern(self) -> Sparse:
        return self._derived[1]

    @cached_property
    def _derived(self) -> tuple[_Values, Sparse]:
        function = self._function
        inputs = function.sx_in() if function.is_a("SXFunction") else function.mx_in()
        # CasADi stores by columns, so the transpose is stored by rows.
        transposed = casadi.jacobian(function.call(inputs, True)[0], inputs[self._argument]).T
        starts, columns = (np.array(part, np.int32) for part in transposed.sparsity().get_ccs())
        pattern = sp.csr_array((np.ones(columns.size), columns, starts), transposed.shape[::-1])
        return _Values(casadi.Function("jacobian", inputs, [transposed])), pattern
