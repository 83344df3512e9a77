"""Say which strategy or problem could not be compiled, and why."""

import inspect
import re
from pathlib import Path

from wlcp_framework.compiled.instances import NotCompilable, function_of
from wlcp_framework.compiled.matrices import compiled_operator
from wlcp_framework.engine.guards import PARTS, name_of
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.wlcp import StandardProblem
from wlcp_framework.values.errors import PluginError

_COLOURS_AND_LABELS = re.compile(r"\x1b\[[0-9;]*m|_[0-9a-f]{12}\b")
_PREAMBLE = ("Failed in nopython", "No implementation of function")
_PLACE = re.compile(r'File "(.+)", line (\d+)')
_UNHELD = re.compile(r"Unknown attribute '(\w+)' of type (\w+)_[0-9a-f]{12}\(")
_REASON_LENGTH = 200
OWN_ELIMINATION = "(a problem with bounds, free variables or a model's own elimination)"


def refusal(engine: IterationEngine, problem: Problem, error: Exception) -> PluginError:
    """The error for the user, from the one that compiling raised."""
    methods = error.methods if isinstance(error, NotCompilable) else []
    cause = error.cause if isinstance(error, NotCompilable) else error
    named = [f"{cls.__name__}.{name}" for cls, name in methods if issubclass(cls, PARTS)]
    if not named:  # The parts compiled, but what they return does not fit together.
        parts = engine.kernel, engine.direction, engine.step, engine.update
        named = [f"the step of {', '.join(map(name_of, parts))} on {name_of(problem)}"]
    if limit := _limit_of(problem, methods):
        return out_of_reach(problem, limit)
    return PluginError(
        f"compiled=True cannot compile {named[0]}: {_reason(cause)}{_place(cause, methods)}. "
        "Keep to the Python and NumPy that numba supports, or leave out compiled=True."
    )


def out_of_reach(problem: object, limit: str) -> PluginError:
    """The error for one of the library's own problems."""
    return PluginError(
        f"compiled=True cannot compile {name_of(problem)} {limit}. Leave out compiled=True: "
        "the time of such a problem is in its linear algebra, which would not gain."
    )


def _limit_of(problem: Problem, methods: list[tuple[type, str]]) -> str:
    """What rules out one of the library's own problems, whose code the user cannot change."""
    if not type(problem).__module__.startswith("wlcp_framework."):
        return ""
    if isinstance(problem, StandardProblem):
        held = compiled_operator(problem._form.operator) is not None
        return "" if held else "with a LinearOperator, or a sparse matrix that has no narrow band"
    failed = any(cls is type(problem) for cls, _ in methods)
    return OWN_ELIMINATION if failed else ""


def _reason(cause: BaseException) -> str:
    if field := _UNHELD.search(str(cause)):
        return f"{field[2]}.{field[1]} is missing, or of a kind that it cannot hold, such as a dict"
    text = _COLOURS_AND_LABELS.sub("", str(cause))
    lines = [
        line.lstrip(" >").rstrip(" .")
        for line in text.splitlines()
        if not line.startswith(_PREAMBLE)
    ]
    reason = next(filter(None, lines), type(cause).__name__)[:_REASON_LENGTH]
    if text.count(_PREAMBLE[1]) and reason.endswith(")"):
        reason = f"numba has no {reason}"
    return reason


def _place(cause: BaseException, methods: list[tuple[type, str]]) -> str:
    """The line that numba points at, outside its own code, or else the method's first."""
    places = [place for place in _PLACE.findall(str(cause)) if "numba" not in Path(place[0]).parts]
    for cls, name in methods:
        code = function_of(inspect.getattr_static(cls, name)).__code__
        places.append((code.co_filename, code.co_firstlineno))
    return " ({}, line {})".format(*places[0]) if places else ""
