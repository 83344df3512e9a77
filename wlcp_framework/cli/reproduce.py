"""`wlcp reproduce`: the paper's tables and figures."""

import argparse
import textwrap
from itertools import zip_longest
from typing import Any

from wlcp_framework.cli.options import add_command
from wlcp_framework.cli.terminal import print_table, safe

_TEXT = """\
Compute Tables 1 and 2 and Figures 1 to 3 of Darvay and Mathe's paper, and write
them as CSV and pictures with the paper's numbers beside ours. The last three rows of
Table 1 need numba, and the pictures need matplotlib; notes.txt gives the weights
and says what was left out."""
_LINE = 96
_HEADING = 10


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "reproduce", "compute the paper's tables and figures", _TEXT)
    parser.usage = "%(prog)s --out DIR [--quick] [--format FORMAT]"
    parser.epilog = None
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write into")
    parser.add_argument("--quick", action="store_true", help="only the rows that take a moment")
    parser.add_argument("--format", default="png", help="of the figures: png, pdf or svg")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from wlcp_framework.workbench import reproduce

    found = reproduce(args.out, quick=args.quick, format=args.format)
    for title, table in ("Table 1", found.table_1), ("Table 2", found.table_2):
        print(title)
        # Each name goes over several lines, so that the table fits a terminal.
        words = [textwrap.wrap(str(name).replace("_", " "), _HEADING) for name in table[0]]
        print_table([*zip_longest(*words, fillvalue=""), *table[1:]])
        print()
    for note in found.notes:
        print(textwrap.fill(note, _LINE, subsequent_indent="  "))
    print(safe(f"Written to {args.out}"))
    return 0
