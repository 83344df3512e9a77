"""Optional packages, imported on first use."""

import importlib
from functools import cache
from types import ModuleType

from wlcp_framework.values.errors import MissingExtraError


@cache
def optional(module: str) -> ModuleType | None:
    """Return the module, or None where it cannot be imported."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Return the module, or raise an error that names the extra which installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}: "
            f"install wlcp-framework[{extra}] or wlcp-framework[all]"
        ) from error
