"""Find strategies and presets by name, through entry points. Ours are found like anyone's."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, distributions
from typing import Any, Literal, overload

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.interfaces.strategies import (
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    StepRule,
)
from wlcp_framework.values.errors import InputError, InputTypeError, PluginError

GROUPS: dict[str, type] = {
    "kernels": KernelFunction,
    "directions": DirectionSolver,
    "steps": StepRule,
    "updates": ParameterUpdate,
    "methods": Method,
    "linear_solvers": LinearSolver,
    "stopping_rules": StoppingRule,
    "presets": IterationEngine,
}
DEFAULT_PRESET = "predictor-corrector"
_OWN_DISTRIBUTION = "wlcp-framework"


def entries(group: str) -> dict[str, EntryPoint]:
    """A group's entry points by name, unloaded. A plugin cannot take over one of our names."""
    if group not in GROUPS:
        raise InputError(f"there is no plugin group {group!r}; the groups are {', '.join(GROUPS)}")
    ours: dict[str, EntryPoint] = {}
    others: dict[str, EntryPoint] = {}
    for distribution in distributions():
        # Another package's malformed metadata must not hide anyone else's plugins.
        with suppress(Exception):
            for entry in distribution.entry_points.select(group=f"wlcp_framework.{group}"):
                own = distribution.name == _OWN_DISTRIBUTION
                (ours if own else others).setdefault(entry.name, entry)
    return dict(sorted((others | ours).items()))


def plugin_names(group: str) -> list[str]:
    """The installed names in a group, such as "kernels", "methods" or "presets"."""
    return list(entries(group))


def load_factory(group: str, name: str) -> Callable[..., Any]:
    """Import and check the class, or for a whole method also a function, that an entry names.

    A name such as "my_module:MyKernel" needs no entry point.
    """
    installed = entries(group) | ({name: EntryPoint(name, name, group)} if ":" in name else {})
    if name not in installed:
        raise InputError(
            f"{name!r} is not among the installed {group}: {', '.join(installed) or 'none'}"
        )
    entry = installed[name]
    base = GROUPS[group]
    try:
        factory: Callable[..., Any] = entry.load()
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"plugin {name!r} ({entry.value}) cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    if not issubclass(base, Method) and not (
        isinstance(factory, type) and issubclass(factory, base)
    ):
        raise PluginError(f"plugin {name!r} ({entry.value}) is not a subclass of {base.__name__}")
    return factory


@overload
def load_plugin(group: Literal["kernels"], name: str, /, **parameters: Any) -> KernelFunction: ...
@overload
def load_plugin(
    group: Literal["directions"], name: str, /, **parameters: Any
) -> DirectionSolver: ...
@overload
def load_plugin(group: Literal["steps"], name: str, /, **parameters: Any) -> StepRule: ...
@overload
def load_plugin(group: Literal["updates"], name: str, /, **parameters: Any) -> ParameterUpdate: ...
@overload
def load_plugin(group: Literal["presets"], name: str, /, **parameters: Any) -> IterationEngine: ...
@overload
def load_plugin(group: Literal["methods"], name: str, /, **parameters: Any) -> Method: ...
@overload
def load_plugin(
    group: Literal["linear_solvers"], name: str, /, **parameters: Any
) -> LinearSolver: ...
@overload
def load_plugin(
    group: Literal["stopping_rules"], name: str, /, **parameters: Any
) -> StoppingRule: ...
@overload
def load_plugin(group: str, name: str, /, **parameters: Any) -> object: ...
def load_plugin(group: str, name: str, /, **parameters: Any) -> object:
    """Build the strategy or the preset that is registered under a name."""
    factory = load_factory(group, name)
    try:
        built = factory(**parameters)
    except (InputError, InputTypeError):
        raise
    except Exception as error:
        raise PluginError(f"plugin {name!r} cannot be built: {error}") from error
    if not isinstance(built, GROUPS[group]):
        raise PluginError(f"plugin {name!r} did not give an instance of {GROUPS[group].__name__}")
    return built


@cache
def method_named(name: str) -> Method:
    """The method, or else the preset, that is registered under a name, with its defaults."""
    if ":" in name or name in entries("methods"):
        return load_plugin("methods", name)
    if name in entries("presets"):
        return load_plugin("presets", name)
    installed = ", ".join([*entries("methods"), *entries("presets")])
    raise InputError(f"{name!r} is not among the installed methods and presets: {installed}")


@cache
def default_engine() -> IterationEngine:
    """The engine that `solve` runs where the user names none."""
    return load_plugin("presets", DEFAULT_PRESET)
