"""`jax_mcp` and `mcp_layer`, for an F that is written in JAX."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wlcp_framework.adapters.jax.host import apart_in_doubles, on_host
from wlcp_framework.analysis import equilibria
from wlcp_framework.nonlinear.automatic import IN_X, Differentiable, automatic_mcp
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.values.arrays import MatrixLike, Vector, as_array, as_vector
from wlcp_framework.values.errors import InputError, InputTypeError


def jax_mcp(
    F: Callable[[Any, Any], Any],
    x0: MatrixLike,
    parameters: MatrixLike,
    *,
    lower: "MatrixLike | None" = 0.0,
    upper: "MatrixLike | None" = np.inf,
    w: "MatrixLike | None" = None,
    sparsity: "MatrixLike | None" = None,
) -> NonlinearMCP:
    """The problem F(x, parameters), with sparse Jacobians in both from JAX.

    F is compiled, and runs in doubles whatever JAX's default. Without `sparsity`, the pattern of
    the Jacobian is found once, from a product with each axis.
    """
    function = _Compiled(F, as_vector("x0", x0).size, as_array("parameters", parameters).shape)
    return automatic_mcp(function, x0, parameters, lower=lower, upper=upper, w=w, sparsity=sparsity)


def mcp_layer(
    F: Callable[[Any, Any], Any],
    x0: MatrixLike,
    *,
    lower: "MatrixLike | None" = 0.0,
    upper: "MatrixLike | None" = np.inf,
    w: "MatrixLike | None" = None,
    sparsity: "MatrixLike | None" = None,
) -> Callable[[Any], Any]:
    """The function from the parameters to the x that solves `jax_mcp`, with its derivatives.

    Map it with `vmap`. A member that is not solved has NaN for x, and adds nothing to any gradient.
    """
    options = {"lower": lower, "upper": upper, "w": w, "sparsity": sparsity}
    start, options = equilibria.checked_data(F, x0, options)

    @cache
    def for_shape(shape: tuple[int, ...]) -> Any:
        function = _Compiled(F, start.size, shape)
        return _differentiable(equilibria.Equilibria(function, start, shape, options))

    def layer(parameters: Any) -> Any:
        if isinstance(parameters, dict):
            raise InputTypeError("parameters must be one array: join them with ravel_pytree")
        values = jnp.asarray(parameters)
        dtype = jnp.result_type(values, float)
        if not jnp.issubdtype(dtype, jnp.floating):
            raise InputTypeError(f"parameters must be real, not {dtype}")
        return for_shape(values.shape)(values.astype(dtype).ravel())

    return layer


class _Compiled(Differentiable):
    """F and its products, compiled for doubles."""

    def __init__(self, F: Callable[[Any, Any], Any], size: int, shape: tuple[int, ...]) -> None:
        if not callable(F):
            raise InputTypeError(f"F must be a function, not {type(F).__name__}")
        self._F = F
        self._size = size
        self._shape = shape
        self._value = jax.jit(self._flat)
        self._forward = jax.jit(self._pushed, static_argnums=0)
        self._backward = jax.jit(self._pulled, static_argnums=0)
        self._check()

    def __call__(self, x: Vector, parameters: Vector) -> Vector:
        with apart_in_doubles():
            return np.array(self._value(np.asarray(x, float), np.ravel(parameters).astype(float)))

    def forward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        return _padded(partial(self._forward, argument, x, parameters.ravel()), seeds)

    def backward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        return _padded(partial(self._backward, argument, x, parameters.ravel()), seeds)

    def _flat(self, x: Any, parameters: Any) -> Any:
        return jnp.asarray(self._F(x, parameters.reshape(self._shape)), float).ravel()

    def _in(self, argument: int, x: Any, parameters: Any) -> Callable[[Any], Any]:
        if argument == IN_X:
            return lambda z: self._flat(z, parameters)
        return partial(self._flat, x)

    def _pushed(self, argument: int, x: Any, parameters: Any, seeds: Any) -> Any:
        linear = jax.linearize(self._in(argument, x, parameters), (x, parameters)[argument])[1]
        return jax.vmap(linear)(seeds)

    def _pulled(self, argument: int, x: Any, parameters: Any, seeds: Any) -> Any:
        linear = jax.vjp(self._in(argument, x, parameters), (x, parameters)[argument])[1]
        return jax.vmap(linear)(seeds)[0]

    def _check(self) -> None:
        kinds = (jax.ShapeDtypeStruct(shape, np.float64) for shape in ((self._size,), self._shape))
        try:
            with jax.enable_x64():
                traced = jax.make_jaxpr(lambda x, theta: jnp.asarray(self._F(x, theta)))(*kinds)
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise InputTypeError(
                "JAX cannot compile F: write it with jax.numpy, and jnp.where in place of if"
            ) from error
        except (TypeError, ValueError, IndexError) as error:
            raise equilibria.misfit(error, self._size, self._shape) from error
        if any(isinstance(constant, jax.core.Tracer) for constant in traced.consts):
            raise InputError(
                "F uses a traced array that is none of its arguments: "
                "pass it to mcp_layer's function, among the parameters"
            )
        [value] = traced.out_avals
        equilibria.require_shape(value.shape, self._size, self._shape)
        if value.dtype != np.float64:
            raise InputTypeError(
                f"F is called with float64 and must return it, but it returns {value.dtype}: "
                "take out the cast, or the array of that type which it fills"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return _Compiled, (self._F, self._size, self._shape)


def _padded(products: Callable[[Vector], Any], seeds: Vector) -> Vector:
    """Each number of seeds is compiled apart, so it is raised to a power of two."""
    padded = np.zeros((2 ** math.ceil(math.log2(len(seeds))), seeds.shape[1]))
    padded[: len(seeds)] = seeds
    with apart_in_doubles():
        return np.asarray(products(padded))[: len(seeds)]


def _differentiable(members: equilibria.Equilibria) -> Any:
    """From the flattened parameters to x."""

    def solve(parameters: Any) -> Any:
        """x, and the bits of its doubles, which JAX may have no type for."""

        def found(values: Vector) -> list[Any]:
            x = members.solutions(values)
            return [x, x.view(np.uint32)]

        x = jax.ShapeDtypeStruct((members.size,), parameters.dtype)
        return on_host(found, [x, jax.ShapeDtypeStruct((2 * members.size,), np.uint32)], parameters)

    def product(transposed: bool, parameters: Any, bits: Any, vector: Any) -> Any:
        def found(values: Vector, words: Any, vectors: Vector) -> list[Vector]:
            return [members.products(values, words.copy().view(float), vectors, transposed)]

        shape = parameters.shape if transposed else (members.size,)
        kind = jax.ShapeDtypeStruct(shape, parameters.dtype)
        return on_host(found, [kind], parameters, bits, vector)[0]

    def tangent(data: tuple[Any], changes: tuple[Any]) -> tuple[Any, Any]:
        x, bits = linearized(*data)
        count = data[0].size

        def push(_: Any, v: Any) -> Any:
            return v.at[count:].add(product(False, *data, bits, v[:count]))

        def pull(_: Any, v: Any) -> Any:
            return v.at[:count].add(product(True, *data, bits, v[count:]))

        # A linear solve is JAX's way to take a map with its transpose, and it must be square:
        # (a, b) ↦ (a, b + (dx/dθ)·a). Its first argument only serves second derivatives.
        padded = jnp.pad(*changes, (0, members.size))
        return x, jax.lax.custom_linear_solve(lambda v: v, padded, push, pull)[count:]

    linearized = jax.custom_jvp(solve)
    linearized.defjvp(_refuse)
    solved = jax.custom_jvp(lambda parameters: solve(parameters)[0])
    solved.defjvp(tangent)
    return jax.jit(solved)


def _refuse(*_: Any) -> None:
    raise NotImplementedError(equilibria.NO_SECOND_DERIVATIVES)
