"""Solves that PyTorch can map and differentiate."""

from wlcp_framework.values.errors import MissingExtraError

try:
    import torch  # noqa: F401
except ImportError as error:
    raise MissingExtraError(
        "adapters.torch needs torch: install it with pip install torch"
    ) from error

from wlcp_framework.adapters.torch.linear import wlcp_layer
from wlcp_framework.adapters.torch.nonlinear import mcp_layer

__all__ = ["mcp_layer", "wlcp_layer"]
