"""Problems whose Jacobians JAX derives, and solves that it can compile, map and differentiate."""

from wlcp_framework.values.errors import MissingExtraError
from wlcp_framework.values.extras import require_version

require_version("jax", "0.8.0", "adapters.jax")
try:
    import jax  # noqa: F401
except ImportError as error:
    raise MissingExtraError("adapters.jax needs jax: install it with pip install -U jax") from error

from wlcp_framework.adapters.jax.linear import wlcp_layer  # noqa: E402
from wlcp_framework.adapters.jax.nonlinear import jax_mcp, mcp_layer  # noqa: E402

__all__ = ["jax_mcp", "mcp_layer", "wlcp_layer"]
