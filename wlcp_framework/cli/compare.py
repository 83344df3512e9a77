"""`wlcp compare`: methods side by side on a set of problems."""

import argparse
from collections.abc import Iterator
from typing import Any

import attrs

from wlcp_framework.cli.method import ROLES, build_engine
from wlcp_framework.cli.options import add_command, parameter_value
from wlcp_framework.cli.terminal import print_table, tell
from wlcp_framework.cli.workers import workers
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.registry import load_plugin, plugin_names
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.parameters import as_count

_TEXT = """\
Run every method on every problem, and print a summary.

A method is a preset, or 'default' for solve with all its stages. After a preset,
NAME=VALUE,VALUE,... sets a parameter or a kernel, direction, step or update, and
every combination runs. kernel=all takes every installed kernel.

The problems are files, folders of .mat, .npz and JSON files, and the families
monotone, degenerate, p-matrix, p-star and csizmadia. With none named, every
family runs.

examples:
  wlcp compare --method "modified theta=0.2,0.5 kernel=all" --family csizmadia
  wlcp compare problems/ --method default --method large-update --out sweep"""
_WHOLE_SOLVE = "default"
_METHODS = (_WHOLE_SOLVE, "modified theta=0.5", "large-update")
_SIZE, _SEEDS = 20, 3
_FAILURES_SHOWN = 10


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "compare", "compare methods on a set of problems", _TEXT)
    parser.usage = "%(prog)s [PATH ...] [--method METHOD ...] [options]"
    parser.epilog = "Exit status: 0 if the sweep ran, whatever its runs gave; 2 bad input."
    add = parser.add_argument
    add("paths", metavar="PATH", nargs="*", help="a problem's file, or a folder of them")
    add("--method", action="append", help=f"once for each (default: {'; '.join(_METHODS)})")
    add("--family", metavar="NAME", help="seeded families", action="extend", nargs="+")
    add("--size", metavar="N", type=int, help=f"their sizes ({_SIZE})", action="extend", nargs="+")
    add("--seeds", metavar="K", type=int, help=f"run the seeds 0 to K - 1 of each ({_SEEDS})")
    add("--checked", action="store_true", help="stop every method by the same checked error")
    add("--compiled", action="store_true", help="run the loops through numba")
    add("--workers", metavar="N", type=int, default=1, help="processes to run in (1)")
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write tables and pictures; the same command resumes there")
    add("--restart", action="store_true", help="discard the rows that are saved in DIR")
    add("--trials", action="store_true", help="print a row for each run as well")
    add("--latex", action="store_true", help="print the summary as LaTeX")
    add = parser.add_argument_group("limits, for each run").add_argument
    add("--tol", type=float, help="the bound in each method's own stopping rule")
    add("--max-iter", type=int, metavar="N", help="iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="time")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from wlcp_framework.workbench import compare
    from wlcp_framework.workbench.entrants import uniquely_named

    named = (pair for text in args.method or _METHODS for pair in _methods(text, args.checked))
    methods, problems = uniquely_named("methods", named), _problems(args)
    passed = ("out", "restart", "tol", "max_iter", "time_limit", "compiled")
    with workers(as_count("--workers", args.workers, 1)) as executor:
        found = compare(methods, problems, executor=executor, **{k: vars(args)[k] for k in passed})
    if args.trials:
        print_table([row[:-1] for row in found.table()])
        print()
    if args.latex:
        print(found.latex(), end="")
    else:
        print_table(found.summary())
    if found.resumed:
        tell(f"{found.resumed} of {len(found.trials)} runs were taken from {args.out}")
    failures = [trial for trial in found.trials if trial.iterations is None]
    for trial in failures[:_FAILURES_SHOWN]:
        tell(f"note: {trial.method} on {trial.problem}: {trial.message}")
    if len(failures) > _FAILURES_SHOWN:
        tell(f"note: {len(failures)} runs raised an error in all; --out DIR records each")
    return 0


def _methods(text: str, checked: bool) -> Iterator[tuple[str, IterationEngine | None]]:
    """The named engines of one --method."""
    from wlcp_framework.workbench.grids import combinations, label

    words = text.split()
    if words == [_WHOLE_SOLVE]:
        yield _WHOLE_SOLVE, None
        return
    preset = words.pop(0) if words and "=" not in words[0] else None
    if preset == _WHOLE_SOLVE:
        raise InputError("'default' takes no parameters; its engine is 'predictor-corrector'")
    for chosen in combinations(_axes(words)):
        parameters = {k: parameter_value(v) for k, v in chosen.items() if k not in ROLES}
        kernel, direction, step, update = map(chosen.get, ROLES)
        engine = build_engine(preset, kernel, direction, step, update, parameters)
        engine = attrs.evolve(engine, stopping=CheckedError()) if checked else engine
        yield label(preset or "", chosen) or text, engine


def _axes(words: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for word in words:
        name, _, listed = word.partition("=")
        if name in axes or not all(values := listed.split(",")):
            raise InputError(f"--method takes NAME=VALUE,VALUE with each name once, not {word!r}")
        axes[name] = list(_working(f"{name}s")) if name in ROLES and listed == "all" else values
    return axes


def _working(group: str) -> Iterator[str]:
    """The installed names, but for broken plugins, which must not keep the others from running."""
    for name in plugin_names(group):
        try:
            load_plugin(group, name)
        except (ValueError, TypeError) as error:
            tell(f"note: {name!r} is left out: {error}")
        else:
            yield name


def _problems(args: argparse.Namespace) -> list[Any]:
    from wlcp_framework.testing import FAMILIES, known_problem

    wanted = not args.paths or args.family or args.size or args.seeds is not None
    families = [name for word in args.family or FAMILIES for name in word.split(",") if wanted]
    seeds = range(_SEEDS if args.seeds is None else as_count("--seeds", args.seeds, 1))
    sizes = args.size or [_SIZE]
    return [*args.paths, *(known_problem(f, n, k) for f in families for n in sizes for k in seeds)]
