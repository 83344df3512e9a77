"""The `wlcp` command. Each subcommand is a module with `register(subparsers)`."""

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version

from wlcp_framework.cli.terminal import logging_to_stderr, tell
from wlcp_framework.values.errors import MissingExtraError

_COMMANDS = [
    "solve",
    "market",
    "risk",
    "plugins",
    "reproduce",
    "compare",
]
_BAD_INPUT = 2
_NEGATIVE = re.compile(r"-([\d.]|inf)", re.IGNORECASE)
# A shell reports a process that a signal ended as 128 plus the signal's number.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The command's parser, and each subcommand's by name."""
    parser = argparse.ArgumentParser(
        prog="wlcp",
        description="Solve weighted linear complementarity problems "
        "(x, s >= 0, s = Mx + q, xs = w), markets, risk budgets and quadratic programs.",
        epilog="'wlcp COMMAND --help' describes a command. "
        "Exit status: 0 solved, 1 not solved, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"wlcp {version('wlcp-framework')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        importlib.import_module(f"{__name__}.{name}").register(subparsers)
    return parser, subparsers.choices


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(argv)
        print(end="", flush=True)
    except KeyboardInterrupt:
        tell("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten_output()
        return _BROKEN_PIPE
    except (ValueError, TypeError, OSError, MemoryError, MissingExtraError) as error:
        tell(f"error: {_describe(error)}")
        _drop_unwritten_output()
        return _BAD_INPUT
    return status


def _drop_unwritten_output() -> None:
    """Python flushes once more as it exits, which a closed pipe or a full disk must not fail."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(argv: Sequence[str] | None) -> int:
    parser, commands = _parsers()
    words = _with_negatives_attached(sys.argv[1:] if argv is None else argv)
    try:
        if words and words[0] in commands:  # Only its own parser lets files follow flags.
            args = commands[words[0]].parse_intermixed_args(words[1:])
        else:
            args = parser.parse_args(words)
    except SystemExit as ending:
        return _BAD_INPUT if ending.code else 0
    if "run" not in args:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    with logging_to_stderr(getattr(args, "verbose", False)) as args.used:
        return int(args.run(args))


def _with_negatives_attached(argv: Sequence[str]) -> list[str]:
    """Make "--q -1,2" into "--q=-1,2", because argparse would take the values for a flag."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and _NEGATIVE.match(word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"there is not enough memory. {error}".strip()
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
