"""`wlcp solve`: the problem in a file."""

import argparse
import json
from typing import Any

from wlcp_framework.files import read_problem
from wlcp_framework.solving.entry import solve


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser("solve", help="solve the problem in a file")
    parser.add_argument("file")
    parser.add_argument("--json", action="store_true")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    result = solve(read_problem(args.file))
    summary = {"status": result.status, "iterations": result.iterations, "error": result.error}
    vectors = {"x": result.x.tolist(), "s": result.s.tolist()}
    print(json.dumps(summary | vectors) if args.json else result.status)
    return 0 if result.solved else 1
