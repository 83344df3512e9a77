"""`wlcp_layer`, a solve that JAX can compile, map and differentiate."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wlcp_framework.adapters.jax.host import on_host
from wlcp_framework.analysis import stacks
from wlcp_framework.values.errors import InputTypeError


def wlcp_layer(M: Any, q: Any, w: Any = None) -> Any:
    """The x ≥ 0 with s = Mx + q ≥ 0 and xs = w, with derivatives in M, q and w.

    M is (..., n, n), q is (..., n), and w is like q, one number, or None for 0. The leading axes
    broadcast. A member that is not solved has NaN for x, and adds nothing to any gradient.
    """
    arrays = [jnp.asarray(array) for array in (stacks.dense(M), q, 0.0 if w is None else w)]
    dtype = jnp.result_type(*arrays, float)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise InputTypeError(f"M, q and w must be real, not {dtype}")
    return _compiled(*stacks.aligned(*(array.astype(dtype) for array in arrays)))


def _on_host(function: Callable[..., Any], count: int, M: Any, *vectors: Any) -> Any:
    """The function gives `count` arrays in the shape of x."""
    kind = jax.ShapeDtypeStruct(stacks.shape_of_x(M, vectors[0], vectors[-1]), M.dtype)
    return on_host(function, [kind] * count, M, *vectors)


def _solve(count: int, M: Any, q: Any, w: Any) -> Any:
    """x, and with a count of 4 the coefficients of its equations."""
    double = M.dtype == np.float64

    def found(M: Any, q: Any, w: Any) -> list[Any]:
        x = stacks.solutions(M, q, w, double)
        return [x, *stacks.coefficients(M, q, w, x)] if count > 1 else [x]

    return _on_host(found, count, M, q, w)


def _tangent(data: tuple[Any, Any, Any], changes: tuple[Any, Any, Any]) -> tuple[Any, Any]:
    """It is linear in the changes, so JAX transposes it for the gradient."""
    (x, moving, held, per_w) = _linearized(*data)
    M = data[0]
    (dM, dq, dw) = changes
    solved = ~jnp.isnan(x)

    def solve(transposed: bool, _: Any, b: Any) -> Any:
        equations = partial(stacks.solved_for, transposed=transposed)
        return _on_host(lambda *parts: [equations(*parts)], 1, M, moving, held, b)[0]

    dx = jax.lax.custom_linear_solve(
        lambda dx: moving * stacks.products(M, dx) + held * dx,
        per_w * dw - moving * (dq + stacks.products(dM, jnp.where(solved, x, 0))),
        partial(solve, False),
        partial(solve, True),
    )
    return x, jnp.where(solved, dx, 0)


def _refuse(*_: Any) -> None:
    raise NotImplementedError(stacks.NO_SECOND_DERIVATIVES)


_linearized = jax.custom_jvp(lambda M, q, w: _solve(4, M, q, w))
_linearized.defjvp(_refuse)
_solved = jax.custom_jvp(lambda M, q, w: _solve(1, M, q, w)[0])
_solved.defjvp(_tangent)
_compiled = jax.jit(_solved)
