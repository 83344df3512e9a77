"""The flags that the solving commands share."""

import argparse
import sys
from contextlib import suppress
from typing import Any

from wlcp_framework.cli.method import ROLES, build_method, find_modules_here
from wlcp_framework.engine.observers import LoggingObserver, ProgressObserver
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.values.errors import InputError

_PLAIN_PARAMETERS = {
    "theta": "t falls by this share each iteration; alone, it selects --preset modified",
    "zeta": "t is this share of the gap that is left; alone, it selects --preset modified",
    "rho": "the share of the longest step that is taken; alone, it selects --preset modified",
}
_DECIMAL_MARKS = {"point": ".", "dot": ".", "comma": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_command(subparsers: Any, name: str, summary: str, text: str) -> argparse.ArgumentParser:
    """A subcommand, whose description keeps its lines."""
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name,
        help=summary,
        description=text,
        usage="%(prog)s FILE [options]",
        epilog="Exit status: 0 solved, 1 not solved, 2 bad input.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    return parser


def add_shared_flags(parser: argparse.ArgumentParser, picture: str) -> None:
    """The flags for output, limits, the method and tables."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the whole answer as JSON")
    add("--out", metavar="FILE", action="append", help="write it as .json, .csv, .xlsx or .npz")
    add("--plot", metavar="FILE", action="append", help=f"draw {picture} as .png, .svg or .pdf")
    add("-v", "--verbose", action="store_true", help="log each iteration to standard error")

    add = parser.add_argument_group("limits").add_argument
    add("--tol", type=float, help="the error to reach (1e-9; for the paper's presets 1e-6)")
    add("--max-iter", type=float, metavar="N", help="stop after this many iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")

    add = parser.add_argument_group(
        "method",
        "Any of these runs that method alone, with no scaling, presolve, polish or\n"
        "fallback. 'wlcp plugins' lists the names and their parameters.",
    ).add_argument
    add("--method", "--preset", metavar="NAME", help="modified, arc-search, my_module:Mine, ...")
    for role in ROLES:
        add(f"--{role}", metavar="NAME", help=f"replace the preset's {role}")
    for name, meaning in _PLAIN_PARAMETERS.items():
        add(f"--{name}", type=float, help=meaning)
    add("--param", metavar="NAME=VALUE", action="append", help="any parameter, such as kernel.q=3")
    parser.add_argument("--compiled", action="store_true", help="run the loop through numba")

    add = parser.add_argument_group(
        "tables", "Needed only where a message asks for one."
    ).add_argument
    add("--delimiter", type=_delimiter, metavar="CHAR", help="one character, 'tab' or 'space'")
    add("--decimal", type=_decimal, metavar="point|comma", help="the decimal mark")
    add("--header", type=_header, metavar="ROW|none", help="the row that names the columns")
    add("--names", action=argparse.BooleanOptionalAction, help="the first column is names or dates")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--ignore", metavar="NAME", action="append", help="leave out this row or column")
    add("--keep", metavar="NAME", action="append", help="this row or column is data")
    add("--blank", type=float, metavar="VALUE", help="the value of an empty cell")
    add("--transpose", action=argparse.BooleanOptionalAction, help="swap rows and columns")


def _delimiter(text: str) -> str:
    return _DELIMITERS.get(text.lower(), text)


def _decimal(text: str) -> str:
    mark = _DECIMAL_MARKS.get(text.lower(), text)
    if mark not in _DECIMAL_MARKS.values():
        raise argparse.ArgumentTypeError(f"{text!r} is neither 'point' nor 'comma'")
    return mark


def _header(text: str) -> int:
    if text.lower() != "none" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a row's number nor 'none'")
    return int(text) if text.isdecimal() else 0


def table_options(args: argparse.Namespace) -> Any:
    """The TableOptions that were given."""
    given = {name: getattr(args, name) for name in TableOptions.__annotations__}
    return {name: value for name, value in given.items() if value is not None}


def solve_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `solve`."""
    pairs = [(name, getattr(args, name)) for name in _PLAIN_PARAMETERS]
    parameters = {name: value for name, value in pairs if value is not None}
    for assignment in args.param or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or name in parameters:
            raise InputError(f"--param takes NAME=VALUE, each name once, not {assignment!r}")
        parameters[name] = parameter_value(text)
    roles = {role: getattr(args, role) for role in ROLES}
    chosen = parameters or any(name is not None for name in (args.method, *roles.values()))
    find_modules_here(args.method, *roles.values(), *(args.param or ()))
    watcher = LoggingObserver() if args.verbose else ProgressObserver()
    return {
        "method": build_method(args.method, roles, parameters) if chosen else None,
        "tol": args.tol,
        "max_iter": args.max_iter,
        "time_limit": args.time_limit,
        "compiled": args.compiled,
        # An observer costs a little in every iteration, and in a pipe progress is not shown.
        "observers": [watcher] if args.verbose or (sys.stderr and sys.stderr.isatty()) else [],
    }


def parameter_value(text: str) -> object:
    """A number, a truth value or None where the text spells one, and otherwise the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
