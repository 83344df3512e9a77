"""Optional packages, imported on first use."""

import importlib
import re
from functools import cache
from importlib import metadata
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


def require_version(library: str, oldest: str, purpose: str) -> None:
    """Refuse a library of the user's own, if it is installed and older than any that was tested."""
    try:
        installed = metadata.version(library)
    except metadata.PackageNotFoundError:
        return
    if _release(installed) < _release(oldest):
        raise MissingExtraError(
            f"{purpose} needs {library} {oldest} or later, but {installed} is installed: "
            f"upgrade it with pip install -U {library}"
        )


def _release(version: str) -> list[int]:
    """The leading numbers of a version, as in 2.13.0+cpu or 1.8.0rc1."""
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
