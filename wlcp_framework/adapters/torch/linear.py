"""`wlcp_layer`, a solve that PyTorch can map and differentiate."""

from functools import reduce
from typing import Any

import numpy as np
import torch

from wlcp_framework.adapters.torch.host import Stacked, arrays
from wlcp_framework.analysis import stacks
from wlcp_framework.values.errors import InputTypeError


def wlcp_layer(M: Any, q: Any, w: Any = None) -> Any:
    """The x ≥ 0 with s = Mx + q ≥ 0 and xs = w, with derivatives in M, q and w.

    M is (..., n, n), q is (..., n), and w is like q, one number, or None for 0. The leading axes
    broadcast. A member that is not solved has NaN for x, and adds nothing to any gradient.
    The work is in doubles on the CPU, and x has the type and the device of the tensors given.
    """
    if torch.compiler.is_compiling():  # It would trace the solver's NumPy as if that were PyTorch.
        return torch.compiler.disable(wlcp_layer)(M, q, w)
    given: list[Any] = [stacks.dense(M), q, 0.0 if w is None else w]
    tensors = [part for part in given if torch.is_tensor(part)]
    data = [part if torch.is_tensor(part) else torch.tensor(np.array(part)) for part in given]
    if any(part.is_complex() for part in data):
        raise InputTypeError("M, q and w must be real, not complex")
    floats = [part.dtype for part in tensors if part.is_floating_point()]
    dtype = reduce(torch.promote_types, floats or [torch.get_default_dtype()])
    device = next((part.device for part in tensors if not part.is_cpu), "cpu")
    doubles = stacks.aligned(*(part.cpu().to_dense().double() for part in data))
    x = (_Solutions if dtype == torch.float64 else _SingleSolutions).apply(*doubles)
    return x.to(dtype).to(device)


class _Solutions(Stacked):
    @staticmethod
    def forward(M: Any, q: Any, w: Any) -> Any:
        M, q, w = arrays(M, q, w)
        return torch.from_numpy(stacks.solutions(M, q, w, double=True))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.save_for_backward(*inputs, output)
        ctx.save_for_forward(*inputs, output)

    @staticmethod
    def backward(ctx: Any, gradient: Any) -> tuple[Any, ...]:
        M, q, w, x = ctx.saved_tensors
        inverse, moving, per_w = _Equations.apply(M, q, w, x)
        adjoint = stacks.products(inverse.mT, gradient.masked_fill(x.isnan(), 0.0))
        dq = -moving * adjoint
        dw = per_w * adjoint
        dM = dq[..., None] * x.nan_to_num(0.0)[..., None, :]
        return dM.sum_to_size(M.shape), dq.sum_to_size(q.shape), dw.sum_to_size(w.shape)

    @staticmethod
    def jvp(ctx: Any, dM: Any, dq: Any, dw: Any) -> Any:
        M, q, w, x = ctx.saved_tensors
        inverse, moving, per_w = _Equations.apply(M, q, w, x)
        dx = stacks.products(inverse, per_w * dw - moving * (dq + stacks.products(dM, x)))
        return dx.masked_fill(x.isnan(), 0.0)


class _SingleSolutions(_Solutions):
    @staticmethod
    def forward(M: Any, q: Any, w: Any) -> Any:
        M, q, w = arrays(M, q, w)
        return torch.from_numpy(stacks.solutions(M, q, w, double=False))


class _Equations(Stacked):
    """It gives a whole inverse, since autograd can batch gradients beyond NumPy's reach."""

    @staticmethod
    def forward(*tensors: Any) -> tuple[Any, ...]:
        M, q, w, x = arrays(*tensors)
        moving, held, per_w = stacks.coefficients(M, q, w, x)
        each = M[..., None, :, :], moving[..., None, :], held[..., None, :]
        inverse = stacks.solved_for(*each, np.eye(x.shape[-1]), True)
        return tuple(map(torch.from_numpy, (inverse, moving, per_w)))

    @staticmethod
    def backward(*_: Any) -> None:
        raise NotImplementedError(stacks.NO_SECOND_DERIVATIVES)

    jvp = backward
