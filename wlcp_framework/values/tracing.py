"""Arrays that JAX or PyTorch is tracing, whose derivatives NumPy cannot carry."""

import re

from wlcp_framework.values.errors import InputTypeError

# The two libraries are not imported here, so their errors are known by name and by text.
_TRACED = re.compile(
    r"^(Tracer\w+ConversionError|ConcretizationTypeError)"
    r"|Tensor that requires grad|Tensor that doesn't have storage"
)


def refuse_traced(name: str, error: Exception) -> None:
    """Point to the layers, if this error came from reading a traced array as numbers."""
    if _TRACED.search(f"{type(error).__name__}: {error}"):
        raise InputTypeError(
            f"{name} holds an array that JAX or PyTorch is tracing, which solve cannot "
            "differentiate, compile or map: use mcp_layer, or wlcp_layer for a linear problem, "
            "from wlcp_framework.adapters.jax or wlcp_framework.adapters.torch"
        ) from error
