"""Check where an answer is to go before solving, and deliver it afterwards."""

import argparse
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from wlcp_framework.cli.terminal import print_table, safe, tell
from wlcp_framework.files.atomic import writable_target
from wlcp_framework.files.fields import SAVED_SUFFIXES, save_fields
from wlcp_framework.files.formats.json_text import to_json
from wlcp_framework.files.results import summary_fields
from wlcp_framework.files.spreadsheet import Rows, write_csv, write_xlsx
from wlcp_framework.plots.canvas import PICTURE_SUFFIXES, save_figure
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require
from wlcp_framework.values.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUT_SUFFIXES = (*SAVED_SUFFIXES, ".csv", ".xlsx")


@attrs.frozen
class Report:
    """An answer in each form that a user can ask for. A form is built only if it is asked for."""

    title: str
    result: Result
    fields: Callable[[], dict[str, Any]]
    """For JSON."""
    arrays: Callable[[], dict[str, Any]]
    """For .npz."""
    sheets: Callable[[], dict[str, Rows]]
    """For xlsx. The first is also the CSV file."""
    figure: "Callable[[], Figure]"
    tables: Callable[[], list[Rows]]
    """For the terminal."""


def check_targets(args: argparse.Namespace, inputs: Iterable[object]) -> None:
    """Refuse an --out or a --plot that could not be written, or that would replace an input."""
    sources = [path for path in inputs if isinstance(path, str) and os.path.exists(path)]
    for flag, suffixes in (("out", _OUT_SUFFIXES), ("plot", PICTURE_SUFFIXES)):
        for path in getattr(args, flag) or ():
            target = writable_target(path)
            suffix = Path(path).suffix.lower()
            if target.exists() and any(target.samefile(source) for source in sources):
                raise InputError(f"--{flag} {path} would replace an input; choose another name")
            if suffix not in suffixes:
                raise InputError(f"--{flag} {path} must end in one of {', '.join(suffixes)}")
            if suffix == ".xlsx":
                require("openpyxl", "xlsx", "writing xlsx")
            if flag == "plot":
                require("matplotlib", "plot", "--plot")


def deliver(args: argparse.Namespace, report: Report) -> int:
    """Write the files, print the answer, and return the exit status."""
    # Files go first, so that a reader who closes the pipe early does not cost them.
    for path in args.out or ():
        _write(path, report)
    for path in args.plot or ():
        save_figure(report.figure(), path)
    result = report.result
    if args.json:
        print(to_json(report.fields()))
        for line in args.used:
            tell(line)
    else:
        count = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
        print(safe(report.title))
        print(f"{result.status} after {count}, error {result.error:.1e}")
        for table in report.tables() if result.solved else ():
            print()
            print_table(table)
        if not result.solved:
            print(safe(_for_the_command(result.message)))
        for k, line in enumerate(args.used):
            print("\n" * (k == 0) + safe(line))
    return 0 if result.solved else 1


def _for_the_command(advice: str) -> str:
    """Advice that names the options of `solve`, with the flags in their place."""
    advice = re.sub(
        r"\b(max_iter|time_limit|tol)\b", lambda m: "--" + m[0].replace("_", "-"), advice
    )
    return advice.replace(", or pass this result as the start", "")


def _write(path: str, report: Report) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in SAVED_SUFFIXES:
        save_fields(path, report.fields() if suffix == ".json" else report.arrays())
        return
    sheets = report.sheets()
    summary = summary_fields(report.result) | {"stages": ", ".join(report.result.stages)}
    if suffix == ".xlsx":
        write_xlsx(path, sheets | {"summary": list(summary.items())})
        return
    header, *rows = next(iter(sheets.values()))
    if not report.result.solved:  # Numbers that are no answer must not pass for one.
        header = [*header, "status"]
        rows = [[*row, summary["status"]] for row in rows]
    write_csv(path, [header, *rows])
