"""`wlcp plugins`: whatever is installed under a name."""

import argparse
import inspect
import sys
from contextlib import redirect_stdout
from importlib.metadata import EntryPoint
from typing import Any

from wlcp_framework.cli.method import ROLES, parameters_of
from wlcp_framework.cli.terminal import print_table
from wlcp_framework.engine.registry import GROUPS, entries, load_factory, load_plugin
from wlcp_framework.files.formats.json_text import to_json

_FLAGS = {f"{role}s": f"--{role}" for role in ROLES} | {
    "presets": "--method",
    "methods": "--method",
    "linear_solvers": "--linear-solver",
    "stopping_rules": "--stopping",
    "stages": "of the default method",
}
_CORE = "wlcp_framework."


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "plugins",
        help="list the installed strategies, methods and solvers",
        description="List the names for --kernel, --direction, --step, --update, --method or "
        "--preset, --linear-solver and --stopping, "
        "with their parameters' defaults and the distribution that provides each.",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with descriptions")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    groups = {
        group: {name: _describe(group, entry) for name, entry in entries(group).items()}
        for group in GROUPS
    }
    if args.json:
        print(to_json(groups))
        return 0
    rows: list[tuple[str, ...]] = []
    # Most of the core's own methods are of use only in a chain, so they are listed apart.
    ours = [k for k, about in groups["methods"].items() if about["object"].startswith(_CORE)]
    groups["stages"] = {name: groups["methods"].pop(name) for name in ours if name != "default"}
    for group, plugins in sorted(groups.items(), key=lambda item: list(_FLAGS).index(item[0])):
        rows += [
            ("", "", ""),
            (f"{group.upper().replace('_', ' ')} ({_FLAGS[group]})", "DISTRIBUTION", "PARAMETERS"),
        ]
        for name, about in plugins.items():
            defaults = " ".join(f"{key}={value}" for key, value in about["parameters"].items())
            detail = f"BROKEN: {about['error']}" if about["error"] else defaults
            rows.append((f"  {name}", about["distribution"], detail))
    print_table(rows[1:])
    return 0


def _describe(group: str, entry: EntryPoint) -> dict[str, Any]:
    about: dict[str, Any] = {
        "distribution": f"{entry.dist.name} {entry.dist.version}" if entry.dist else "",
        "object": entry.value,
        "parameters": {},
        "description": "",
        "error": None,
    }
    try:
        # What a plugin prints as it loads must not get into the list.
        with redirect_stdout(sys.stderr):
            factory = load_factory(group, entry.name)
            built = load_plugin(group, entry.name)
        about["description"] = (inspect.getdoc(factory) or "").partition("\n")[0]
        for name, parameter in parameters_of(factory).items():
            value = getattr(built, name, parameter.default)
            plain = value is None or isinstance(value, int | float | str)
            about["parameters"][name] = value if plain else type(value).__name__
    except (Exception, SystemExit) as error:
        about["error"] = str(error) or type(error).__name__
    return about
