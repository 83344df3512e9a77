"""Give names to the methods and the problems of a sweep."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import attrs

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.problems import read_problem
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.testing.families import KnownProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError, InputTypeError

Methods: TypeAlias = Mapping[str, IterationEngine | None]
Source: TypeAlias = "Problem | KnownProblem | PathLike"
Sources: TypeAlias = "Source | Iterable[Source] | Mapping[str, Source]"

_PROBLEM_SUFFIXES = (".mat", ".npz", ".json")
_T = TypeVar("_T")


@attrs.frozen(eq=False)
class Case:
    """A problem with its solution's x if that is known, or the reason why it could not be read."""

    problem: Problem | str
    x: Vector | None = None
    folder: Path | None = None
    """Where its file is, if it came from one."""


def grid(
    preset: Callable[..., IterationEngine], /, **values: Iterable[Any]
) -> dict[str, IterationEngine]:
    """A named engine for each combination of values, as in `grid(modified, theta=[0.1, 0.5])`."""
    for name, listed in values.items():
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise InputTypeError(f"{name} must be a list of values, but it is {listed!r}")
    title = getattr(preset, "__name__", type(preset).__name__)
    named = ((label(title, chosen), preset(**chosen)) for chosen in combinations(values))
    return uniquely_named("methods", named)


def combinations(values: Mapping[str, Iterable[_T]]) -> Iterator[dict[str, _T]]:
    """Every way to choose one value for each name."""
    for chosen in itertools.product(*values.values()):
        yield dict(zip(values, chosen, strict=True))


def label(title: str, chosen: Mapping[str, object]) -> str:
    """A method's name, as in "modified theta=0.1"."""
    return " ".join([title, *(f"{name}={value}" for name, value in chosen.items())]).strip()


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


def as_methods(methods: Methods) -> dict[str, IterationEngine | None]:
    """Checked methods by name."""
    if not isinstance(methods, Mapping):
        raise InputTypeError('methods must map names to engines, as in {"mine": modified()}')
    for name, engine in methods.items():
        if not isinstance(engine, IterationEngine | None):
            raise InputTypeError(f"methods[{name!r}] is {engine!r:.60}, not an IterationEngine")
    return uniquely_named("methods", methods.items())


def as_cases(problems: Sources) -> dict[str, Case]:
    """Problems by name. A folder stands for the problem files in it."""
    if isinstance(problems, Mapping):
        return uniquely_named("problems", ((name, _case(p)) for name, p in problems.items()))
    several = isinstance(problems, Iterable) and not isinstance(problems, str)
    sources: list[Any] = list(problems) if several else [problems]  # type: ignore[arg-type]
    pairs = [pair for index, source in enumerate(sources) for pair in _named(index, source)]
    if len(dict(pairs)) < len(pairs):  # Files of one name in two folders need their whole paths.
        pairs = [(str(p) if isinstance(p, Path) else name, p) for name, p in pairs]
    return uniquely_named("problems", ((name, _case(source)) for name, source in pairs))


def _named(index: int, source: Source) -> list[tuple[str, Source]]:
    if isinstance(source, KnownProblem):
        return [(source.name, source)]
    if not isinstance(source, str | os.PathLike):
        return [(f"problem-{index}", source)]
    path = Path(source)
    if not path.is_dir():
        return [(path.name, path)]
    files = [
        file
        for file in sorted(path.iterdir())
        if file.suffix.lower() in _PROBLEM_SUFFIXES and file.is_file() and file.name[0] != "."
    ]
    if not files:
        raise InputError(f"the folder {path} has no {', '.join(_PROBLEM_SUFFIXES)} file")
    return [(file.name, file) for file in files]


def _case(source: Source) -> Case:
    if isinstance(source, KnownProblem):
        return Case(source.problem, source.solution.x)
    if isinstance(source, Problem):
        return Case(source)
    if not isinstance(source, str | os.PathLike):
        raise InputTypeError(f"{source!r:.60} is not a Problem, a KnownProblem or a path")
    if not Path(source).exists():
        raise InputError(f"there is no file or folder {source}")
    folder = Path(source).resolve().parent
    try:
        return Case(read_problem(source), folder=folder)
    except (ValueError, TypeError, OSError) as error:
        return Case(str(error), folder=folder)
