"""`wlcp compare`: methods side by side on a set of problems."""

import argparse
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from wlcp_framework.cli.method import ROLES, build_method, find_modules_here
from wlcp_framework.cli.options import add_command, parameter_value
from wlcp_framework.cli.terminal import print_table, tell
from wlcp_framework.cli.workers import workers
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.registry import load_plugin, plugin_names
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.parameters import as_count

if TYPE_CHECKING:
    from wlcp_framework.workbench import Comparison, Trial, Variant

_TEXT = """\
Run every method on every problem, and print a summary.

A method is a name from 'wlcp plugins', 'default' for solve with all its stages,
or my_module:Name. After it, NAME=VALUE,VALUE,... sets a parameter, or a kernel,
direction, step, update, linear_solver or stopping, and every combination runs.
kernel=all takes every installed kernel. All get one start and one stopping test.

The problems are files, folders of .mat, .npz and JSON files, and seeded families.
With none named, monotone, degenerate, p-matrix, p-star and csizmadia run.

examples:
  wlcp compare --method "modified theta=0.2,0.5 kernel=all" --family csizmadia
  wlcp compare --method arc-search --method largest-step --family all --by-size
  wlcp compare problems/ --method default --out sweep --format pdf"""
_WHOLE_SOLVE = "default"
_METHODS = (_WHOLE_SOLVE, "modified theta=0.5", "large-update")
_FAMILIES = ("monotone", "degenerate", "p-matrix", "p-star", "csizmadia")
_SETTINGS = {"linear_solver": "linear_solvers", "stopping": "stopping_rules"}
_GROUPS = {role: f"{role}s" for role in ROLES} | _SETTINGS
_SIZE = 20
_SEEDS = 3
_FAILURES_SHOWN = 10


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "compare", "compare methods on a set of problems", _TEXT)
    parser.usage = "%(prog)s [PATH ...] [--method METHOD ...] [options]"
    parser.epilog = "Exit status: 0 if the sweep ran, whatever its runs gave; 2 bad input."
    add = parser.add_argument
    add("paths", metavar="PATH", nargs="*", help="a problem's file, or a folder of them")
    add("--method", action="append", help=f"once for each (default: {'; '.join(_METHODS)})")
    add("--family", metavar="NAME", help="seeded families, or all", action="extend", nargs="+")
    add("--size", metavar="N", type=int, help=f"their sizes ({_SIZE})", action="extend", nargs="+")
    add("--seeds", metavar="K", type=int, help=f"run the seeds 0 to K - 1 of each ({_SEEDS})")
    add(
        "--kappa",
        type=float,
        help="for 'sufficient' and 'hard-sufficient'",
        action="extend",
        nargs="+",
    )
    add("--start", choices=("common", "own"), help="one start for all, or each method's own")
    add("--stopping", metavar="RULE", help="checked, distance, my_module:Rule, or own")
    add("--checked", action="store_true", help="as --stopping checked")
    add("--compiled", action="store_true", help="run the loops through numba")
    add("--workers", metavar="N", type=int, default=1, help="processes to run in (1)")
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write tables and pictures; the same command resumes there")
    add("--format", default="png", help="of the pictures: png, pdf or svg")
    add("--redraw", metavar="DIR", help="run nothing: write and print a saved sweep again")
    add("--restart", action="store_true", help="discard the rows that are saved in DIR")
    add("--trials", action="store_true", help="print a row for each run as well")
    add("--by-size", metavar="COLUMN", nargs="*", help="print means by size, not the summary")
    add("--latex", action="store_true", help="print that table as LaTeX")
    add = parser.add_argument_group("limits, for each run").add_argument
    add("--tol", type=float, help="the bound in the stopping test")
    add("--max-iter", type=int, metavar="N", help="iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="time")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    found = _compared(args) if args.redraw is None else _redrawn(args)
    if args.trials:
        place = (table := found.table())[0].index("message")
        print_table([[*row[:place], *row[place + 1 :]] for row in table])
        print()
    if args.latex:
        columns = args.by_size or None
        print(found.latex() if args.by_size is None else found.latex_by_size(columns), end="")
    elif args.by_size is None:
        print_table(found.summary())
    else:
        header, *rows = found.by_size(args.by_size or None)
        names, _, figures = zip(*(str(head).rpartition(": ") for head in header), strict=True)
        once = ["" if name == before else name for before, name in pairwise(("", *names))]
        print_table([once, figures, *rows])
    for note in found.notes:
        tell(note)
    if found.resumed:
        tell(
            f"{found.resumed} of {len(found.trials)} runs were taken from {args.redraw or args.out}"
        )
    _tell_errors([trial for trial in found.trials if trial.status == "error"])
    return 0


def _tell_errors(failures: "list[Trial]") -> None:
    by_cause: dict[str, list[Trial]] = {}
    for trial in failures:
        by_cause.setdefault(trial.message, []).append(trial)
    for first, *others in list(by_cause.values())[:_FAILURES_SHOWN]:
        more = f" (and {len(others)} more like it)" if others else ""
        tell(f"note: {first.method} on {first.problem}: {first.message}{more}")
    if len(by_cause) > _FAILURES_SHOWN:
        tell(f"note: {len(failures)} runs raised an error in all; --out DIR records each")


def _compared(args: argparse.Namespace) -> "Comparison":
    from wlcp_framework.workbench import compare
    from wlcp_framework.workbench.entrants import uniquely_named

    find_modules_here(args.stopping, *(args.method or ()))
    named = (pair for text in args.method or _METHODS for pair in _methods(text, args.checked))
    methods = uniquely_named("methods", named)
    problems = _problems(args)
    passed = ("out", "restart", "tol", "max_iter", "time_limit", "compiled", "start", "format")
    options = {name: vars(args)[name] for name in (*passed, "stopping")}
    if args.stopping not in (None, "common", "own"):
        options["stopping"] = load_plugin("stopping_rules", args.stopping)
    with workers(as_count("--workers", args.workers, 1)) as executor:
        return compare(
            methods, problems, executor=executor, columns=args.by_size or None, **options
        )


def _redrawn(args: argparse.Namespace) -> "Comparison":
    from wlcp_framework.workbench import Comparison

    if args.paths or args.method or args.family or args.size or args.restart:
        raise InputError("--redraw runs nothing, so it takes no methods, problems or --restart")
    found = Comparison.load(args.redraw)
    saved = Path(args.redraw)
    found.save(
        args.out or (saved if saved.is_dir() else saved.parent), args.format, args.by_size or None
    )
    return found


def _methods(text: str, checked: bool) -> Iterator[tuple[str, "Variant"]]:
    """The named methods of one --method."""
    from wlcp_framework.workbench.entrants import Variant
    from wlcp_framework.workbench.grids import combinations, label

    words = text.split()
    name = words.pop(0) if words and "=" not in words[0] else None
    for chosen in combinations(_axes(words)):
        parameters = {k: parameter_value(v) for k, v in chosen.items() if k not in _GROUPS}
        roles = {role: chosen[role] for role in ROLES if role in chosen}
        if name == _WHOLE_SOLVE and (roles or parameters) and "engine" not in parameters:
            raise InputError("'default' takes no parameters but engine=NAME and that method's")
        whole = name == _WHOLE_SOLVE and not parameters
        method = None if whole else build_method(name, roles, parameters)
        if checked and isinstance(method, IterationEngine):
            method = attrs.evolve(method, stopping=CheckedError())
        setting: Any = {k: load_plugin(g, chosen[k]) for k, g in _SETTINGS.items() if k in chosen}
        yield label(name or "", chosen) or text, Variant(method, **setting)


def _axes(words: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for word in words:
        name, _, listed = word.partition("=")
        if name in axes or not all(values := listed.split(",")):
            raise InputError(f"--method takes NAME=VALUE,VALUE with each name once, not {word!r}")
        axes[name] = (
            list(_working(_GROUPS[name])) if name in _GROUPS and listed == "all" else values
        )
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
    from wlcp_framework.testing.families import WITH_KAPPA

    wanted = not args.paths or args.family or args.size or args.kappa or args.seeds is not None
    words = args.family or (WITH_KAPPA if args.kappa else _FAMILIES)
    names = [name for word in words for name in word.split(",") if wanted]
    families = [family for name in names for family in (FAMILIES if name == "all" else [name])]
    if args.kappa and set(WITH_KAPPA).isdisjoint(families):
        raise InputError("--kappa is for the family 'sufficient' or 'hard-sufficient'")
    seeds = range(_SEEDS if args.seeds is None else as_count("--seeds", args.seeds, 1))
    return list(args.paths) + [
        known_problem(family, n, seed, kappa=kappa)
        for family in families
        for kappa in (family in WITH_KAPPA and args.kappa) or [None]
        for n in args.size or [_SIZE]
        for seed in seeds
    ]
