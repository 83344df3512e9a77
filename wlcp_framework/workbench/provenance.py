"""Describe a sweep in JSON, the same way in every process."""

import functools
import hashlib
import inspect
import math
import platform
from importlib.metadata import version
from typing import Any

import attrs
import numpy as np

from wlcp_framework.engine.registry import GROUPS, entries
from wlcp_framework.values.point import Point
from wlcp_framework.workbench.entrants import Case

# Deeper than any composition of strategies; it ends the walk through an object that holds itself.
_MOST_DEPTH = 8
# Too small for threads, and no multiple of a vector register's length.
_PROBE_ORDER = 21


def versions() -> dict[str, str]:
    """The versions of Python, the numerical libraries and every distribution with a plugin."""
    owners = {e.dist.name for group in GROUPS for e in entries(group).values() if e.dist}
    found = {name: version(name) for name in sorted({"numpy", "scipy", "wlcp-framework", *owners})}
    return {"python": platform.python_version(), **found}


def arithmetic() -> str:
    """A digest of how this machine's linear algebra rounds, which depends on the processor too."""
    A = np.random.default_rng(0).standard_normal((_PROBE_ORDER, _PROBE_ORDER))
    results = A @ A, A @ A[0], A[0] @ A[1], np.linalg.solve(A, A[0]), np.exp(A)
    return hashlib.sha256(b"".join(part.tobytes() for part in results)).hexdigest()[:16]


def describe(value: Any, depth: int = _MOST_DEPTH) -> Any:
    """An engine's classes and parameters, with no addresses in memory."""
    if isinstance(value, np.ndarray | np.generic):
        return describe(value.tolist(), depth)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if inspect.isroutine(value) or inspect.isclass(value):
        return _name(value)
    if depth == 0:
        return _name(type(value))
    if isinstance(value, list | tuple):
        return [describe(item, depth - 1) for item in value]
    fields = {str(name): describe(item, depth - 1) for name, item in fields_of(value).items()}
    return {"class": _name(type(value)), **fields}


def fingerprint(case: Case) -> str:
    """A digest of what a problem answers at two points, which any Problem can give."""
    problem = case.problem
    digest = hashlib.sha256()
    if isinstance(problem, str):
        return "unreadable"
    try:
        with np.errstate(all="ignore"):
            start = problem.start()
            rng = np.random.default_rng(0)
            probe = Point(*(rng.uniform(1, 2, part.size) for part in (start.x, start.s, start.y)))
            origin = Point(0 * probe.x, 0 * probe.s, 0 * probe.y)
            digest.update(np.concatenate([problem.weights, problem.residual(origin)]).tobytes())
            # The last digits of a product vary with the number of threads, so they are dropped.
            mantissas, exponents = np.frexp(problem.residual(probe))
            digest.update(mantissas.astype(np.float32).tobytes() + exponents.tobytes())
    except Exception:  # Its trials will say what is wrong with it.
        return "broken"
    return digest.hexdigest()[:16]


def _name(definition: Any) -> str:
    return f"{getattr(definition, '__module__', '')}.{definition.__qualname__}"


def fields_of(value: Any) -> dict[Any, Any]:
    """What an object holds, but for its cached properties."""
    if isinstance(value, functools.partial):
        return {"function": value.func, "arguments": value.args, **value.keywords}
    if attrs.has(type(value)):
        return attrs.asdict(value, recurse=False)
    if isinstance(value, dict):
        return value
    try:
        state = object.__getstate__(value)  # It is a pair of dictionaries where there are slots.
    except TypeError:  # It keeps its state out of Python's sight, as a lock does.
        return {}
    parts: Any = state if isinstance(state, tuple) else (state,)
    return {
        name: item
        for part in filter(None, parts)
        for name, item in part.items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }
