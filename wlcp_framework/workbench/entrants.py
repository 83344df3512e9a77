"""Give names to the methods and the problems of a sweep."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import attrs

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.fields import read_content
from wlcp_framework.files.kinds import problem_from
from wlcp_framework.files.problems import read_problem
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.testing.families import KnownProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.parameters import instance_of
from wlcp_framework.values.point import Point

Methods: TypeAlias = Mapping[str, "Method | Variant | None"]
Source: TypeAlias = "Problem | KnownProblem | PathLike"
Sources: TypeAlias = "Source | Iterable[Source] | Mapping[str, Source]"

_PROBLEM_SUFFIXES = (".mat", ".npz", ".json", ".dat-s")
_UNREADABLE = (ValueError, TypeError, OSError)
_T = TypeVar("_T")


def _optional(kind: type) -> Any:
    return attrs.validators.optional(instance_of(kind))


@attrs.frozen
class Variant:
    """A method, or None for the default one, with what else is to be varied in a comparison."""

    method: Method | None = attrs.field(default=None, validator=_optional(Method))
    linear_solver: LinearSolver | None = attrs.field(
        default=None, kw_only=True, validator=_optional(LinearSolver)
    )
    stopping: StoppingRule | None = attrs.field(
        default=None, kw_only=True, validator=_optional(StoppingRule)
    )
    start: Callable[[Problem], Point | None] | None = attrs.field(default=None, kw_only=True)
    """Gives what `solve` takes as `start`."""


@attrs.frozen(eq=False)
class Case:
    """A problem with its solution's x if that is known, or the reason why it could not be read."""

    problem: Problem | str
    x: Vector | None = None
    folder: Path | None = None
    """Where its file is, if it came from one."""


def uniquely_named(kind: str, pairs: Iterable[tuple[str, _T]]) -> dict[str, _T]:
    """The pairs as a dictionary. There must be some, and no name may be used twice."""
    named: dict[str, _T] = {}
    for name, value in pairs:
        if not isinstance(name, str):
            raise InputTypeError(f"the names of {kind} must be text, but one is {name!r}")
        if name in named:
            raise InputError(f"two of the {kind} are called {name!r}")
        named[name] = value
    if not named:
        raise InputError(f"there are no {kind} to compare")
    return named


def as_methods(methods: Methods) -> dict[str, Variant]:
    """Checked methods by name."""
    if not isinstance(methods, Mapping):
        raise InputTypeError('methods must map names to engines, as in {"mine": modified()}')
    for name, method in methods.items():
        if not isinstance(method, Method | Variant | None):
            raise InputTypeError(
                f"methods[{name!r}] is {method!r:.60}, not an IterationEngine or another Method"
            )
    variants = (m if isinstance(m, Variant) else Variant(m) for m in methods.values())
    return uniquely_named("methods", zip(methods, variants, strict=True))


def as_cases(problems: Sources) -> dict[str, Case]:
    """Problems by name. A folder stands for its problem files, and a JSON list for its entries."""
    pairs: list[tuple[str, Source]] = []
    if isinstance(problems, Mapping):
        for name, source in problems.items():
            pairs += [(f"{name}/{f.name}", f) for f in _files_in(source)] or [(name, source)]
    else:
        several = isinstance(problems, Iterable) and not isinstance(problems, str)
        sources: list[Any] = list(problems) if several else [problems]  # type: ignore[arg-type]
        pairs = [pair for index, source in enumerate(sources) for pair in _named(index, source)]
        if len(dict(pairs)) < len(pairs):  # Files of one name in two folders need whole paths.
            pairs = [(str(p) if isinstance(p, Path) else name, p) for name, p in pairs]
    return uniquely_named("problems", (case for pair in pairs for case in _cases(*pair)))


def _named(index: int, source: Source) -> list[tuple[str, Source]]:
    if isinstance(source, KnownProblem):
        return [(source.name, source)]
    if not isinstance(source, str | os.PathLike):
        return [(f"problem-{index}", source)]
    return [(file.name, file) for file in _files_in(source) or [Path(source)]]


def _files_in(source: Source) -> list[Path]:
    """A folder's problem files, or none if this is no folder."""
    if not (isinstance(source, str | os.PathLike) and Path(source).is_dir()):
        return []
    files = [
        file
        for file in sorted(Path(source).iterdir())
        if file.suffix.lower() in _PROBLEM_SUFFIXES and file.is_file() and file.name[0] != "."
    ]
    if not files:
        raise InputError(f"the folder {source} has no {', '.join(_PROBLEM_SUFFIXES)} file")
    return files


def _cases(name: str, source: Source) -> list[tuple[str, Case]]:
    if isinstance(source, KnownProblem):
        return [(name, Case(source.problem, source.solution.x))]
    if isinstance(source, Problem):
        return [(name, Case(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputTypeError(f"{source!r:.60} is not a Problem, a KnownProblem or a path")
    path = Path(source)
    if not path.exists():
        raise InputError(f"there is no file or folder {source}")
    listed = enumerate(_entries(path), 1)
    cases = [(f"{name}:{number}", _read(problem_from, entry, path)) for number, entry in listed]
    return cases or [(name, _read(read_problem, path, path))]


def _entries(path: Path) -> list[dict[str, Any]]:
    """The fields of each problem in a JSON list, or none for any other file."""
    with suppress(*_UNREADABLE):  # Reading it as one problem will say what is wrong.
        content = read_content(path, {}) if path.suffix.lower() == ".json" else None
        if isinstance(content, list) and all(isinstance(entry, dict) for entry in content):
            return content
    return []


def _read(reader: Callable[[_T], Problem], source: _T, path: Path) -> Case:
    try:
        return Case(reader(source), folder=path.resolve().parent)
    except _UNREADABLE as error:
        return Case(str(error), folder=path.resolve().parent)
