"""`mcp_layer`, for an F that is written in PyTorch."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from wlcp_framework.adapters.torch.host import Stacked, arrays
from wlcp_framework.analysis import equilibria
from wlcp_framework.nonlinear.automatic import Differentiable
from wlcp_framework.values.arrays import MatrixLike, Vector
from wlcp_framework.values.errors import InputError, InputTypeError


def mcp_layer(
    F: Callable[[Any, Any], Any],
    x0: MatrixLike,
    *,
    lower: "MatrixLike | None" = 0.0,
    upper: "MatrixLike | None" = np.inf,
    w: "MatrixLike | None" = None,
    sparsity: "MatrixLike | None" = None,
) -> Callable[[Any], Any]:
    """The function from the parameters to the x that solves F(x, parameters), with derivatives.

    Map it with `vmap`. A member that is not solved has NaN for x, and adds nothing to any gradient.
    F runs in doubles on the CPU, and x has the type and the device of the parameters.
    """
    options = {"lower": lower, "upper": upper, "w": w, "sparsity": sparsity}
    options = {name: _off_device(value) for name, value in options.items()}
    start, options = equilibria.checked_data(F, _off_device(x0), options)
    function = _Recorded(F, start.size)

    @cache
    def for_shape(shape: tuple[int, ...]) -> equilibria.Equilibria:
        return equilibria.Equilibria(function, start, shape, options)

    def layer(parameters: Any) -> Any:
        if torch.compiler.is_compiling():  # It would trace the solver's NumPy as PyTorch.
            return torch.compiler.disable(layer)(parameters)
        typed = torch.is_tensor(parameters) and parameters.is_floating_point()
        values = parameters if torch.is_tensor(parameters) else torch.tensor(np.array(parameters))
        if values.is_complex():
            raise InputTypeError("parameters must be real, not complex")
        function.refuse_hidden_arguments(start, tuple(values.shape))
        x = _Solutions.apply(values.cpu().double().reshape(-1), for_shape(tuple(values.shape)))
        return x.to(values.dtype if typed else torch.get_default_dtype()).to(values.device)

    return layer


def _off_device(value: Any) -> Any:
    return value.cpu().to_dense() if torch.is_tensor(value) else value


class _InDoubles(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """Every tensor that F uses or makes is taken as doubles on the CPU."""

    def __torch_function__(self, function: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        named = {name: _double(value) for name, value in (kwargs or {}).items()}
        if function in (torch.tensor, torch.as_tensor) and "dtype" not in named:
            # Python's numbers would be rounded to the default type before they could be widened.
            named |= {"dtype": torch.float64} if function(*args).is_floating_point() else {}
        return _double(function(*map(_double, args), **named))


def _double(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_double, value))
    if not torch.is_tensor(value):
        return value
    return value.to("cpu", torch.float64 if value.is_floating_point() else None)


class _Recorded(Differentiable):
    """By reverse mode alone, since forward mode cannot run inside a user's own."""

    def __init__(self, F: Callable[[Any, Any], Any], size: int) -> None:
        self._F = F
        self._size = size

    def prefers_backward(self, rows: int, columns: int) -> bool:
        return True

    def __call__(self, x: Vector, parameters: Vector) -> Vector:
        return np.array(self._value(torch.tensor(x), torch.tensor(parameters)).numpy(force=True))

    def refuse_hidden_arguments(self, x: Vector, shape: tuple[int, ...]) -> None:
        """Any other tensor whose derivative is being taken would silently get none."""
        with suppress(np.linalg.LinAlgError):
            value = self._value(torch.tensor(x), torch.ones(shape, dtype=torch.float64))
            if value.requires_grad or forward_ad.unpack_dual(value).tangent is not None:
                raise InputError(
                    "F uses a tensor that requires grad and is none of its arguments, so it would "
                    "get no gradient: pass it among the parameters, or detach it"
                )

    @torch.inference_mode(False)  # type: ignore[untyped-decorator]
    def forward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        with torch.enable_grad():
            value, variable = self._graph(argument, x, parameters)
            # J′u is linear in u, and its transpose is J.
            u = torch.zeros_like(value, requires_grad=True)
            pulled = _gradient(value, variable, u, create_graph=True)
            return _gradients(pulled.reshape(-1), u, seeds)

    @torch.inference_mode(False)  # type: ignore[untyped-decorator]
    def backward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        with torch.enable_grad():
            return _gradients(*self._graph(argument, x, parameters), seeds)

    def _graph(self, argument: int, x: Vector, parameters: Vector) -> tuple[Any, Any]:
        point = torch.tensor(x), torch.tensor(parameters)
        variable = point[argument].requires_grad_()
        return self._value(*point), variable

    def _value(self, x: Any, parameters: Any) -> Any:
        shape = tuple(parameters.shape)
        try:
            with _InDoubles():
                value = self._F(x, parameters)
        except torch.linalg.LinAlgError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        except (RuntimeError, TypeError, ValueError, IndexError) as error:
            raise equilibria.misfit(error, self._size, shape) from error
        if not torch.is_tensor(value):
            raise InputTypeError(f"F must return a tensor, not {type(value).__name__}")
        equilibria.require_shape(tuple(value.shape), self._size, shape)
        return value.reshape(-1)


def _gradient(value: Any, variable: Any, seed: Any, **options: bool) -> Any:
    """It is zero if the value does not depend on the variable."""
    if value.requires_grad:
        [found] = torch.autograd.grad(value, variable, seed, allow_unused=True, **options)
        if found is not None:
            return found
    return torch.zeros(*seed.shape[:-1], variable.numel(), dtype=torch.float64)


def _gradients(value: Any, variable: Any, seeds: Vector) -> Vector:
    found = _gradient(value, variable, torch.tensor(seeds), is_grads_batched=True)
    return np.array(found.reshape(len(seeds), -1).numpy(force=True))


class _Solutions(Stacked):
    @staticmethod
    def forward(parameters: Any, members: equilibria.Equilibria) -> Any:
        return torch.from_numpy(members.solutions(*arrays(parameters)))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.members = inputs[1]
        ctx.save_for_backward(inputs[0], output)
        ctx.save_for_forward(inputs[0], output)

    @staticmethod
    def backward(ctx: Any, gradient: Any) -> tuple[Any, None]:
        return _product(ctx, gradient, transposed=True), None

    @staticmethod
    def jvp(ctx: Any, rates: Any, _: None) -> Any:
        return _product(ctx, rates, transposed=False)


def _product(ctx: Any, vector: Any, transposed: bool) -> Any:
    parameters, x = ctx.saved_tensors
    try:
        return _Products.apply(parameters, x, vector, ctx.members, transposed)
    except RuntimeError as error:
        if "Batching rule" not in str(error):
            raise
    # With `is_grads_batched`, autograd holds the vectors beyond NumPy's reach: give the matrix.
    axes = torch.eye(vector.shape[-1], dtype=torch.float64)[(None,) * (x.ndim - 1)]
    matrix = _Products.apply(
        parameters[..., None, :], x[..., None, :], axes, ctx.members, transposed
    )
    return (vector[..., None] * matrix).sum(-2)


class _Products(Stacked):
    @staticmethod
    def forward(*data: Any) -> Any:
        *tensors, members, transposed = data
        return torch.from_numpy(members.products(*arrays(*tensors), transposed))

    @staticmethod
    def backward(*_: Any) -> None:
        raise NotImplementedError(equilibria.NO_SECOND_DERIVATIVES)

    jvp = backward
