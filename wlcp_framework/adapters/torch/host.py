"""Call NumPy code from a PyTorch program."""

from typing import Any

import torch


def arrays(*tensors: Any) -> Any:
    """The tensors' numbers."""
    return [tensor.numpy(force=True) for tensor in tensors]


class Stacked(torch.autograd.Function):  # type: ignore[misc]
    """NumPy code on arrays whose leading axes broadcast. Other arguments pass as they are."""

    @classmethod
    def vmap(cls, _: Any, axes: tuple[int | None, ...], *data: Any) -> tuple[Any, int]:
        return cls.apply(*map(_axis_in_front, data, axes)), 0

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        """Nothing is kept."""


def _axis_in_front(argument: Any, axis: int | None) -> Any:
    if not torch.is_tensor(argument):
        return argument
    return argument[None] if axis is None else argument.movedim(axis, 0)
