"""`wlcp-ampl`: a solver for AMPL's protocol, which reads STUB.nl and writes STUB.sol."""

import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version

from wlcp_framework.cli.terminal import safe, tell
from wlcp_framework.files.formats.nl import read_nl
from wlcp_framework.files.formats.nl_solution import write_sol
from wlcp_framework.files.source import read_file, reading
from wlcp_framework.tape.options import SYNONYMS, Settings
from wlcp_framework.tape.solving import solve_model
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.result import Status

_USAGE = """\
usage: wlcp-ampl [-s] STUB [-AMPL] [option=value ...]

Solves the complementarity model in STUB.nl, with the names in STUB.row and STUB.col.

  -AMPL, -s   write the answer to STUB.sol
  -=          list the options
  -v          show the version"""
_OPTIONS = {
    "max_iter": "the limit on iterations",
    "method": "a registered method to run alone",
    "outlev": "0 for no log, 1 for the log (the default); or PATH's output=no",
    "time_limit": "the limit in seconds, reading included",
    "tol": "the bound on the relative error, 1e-9 by default",
    "wantsol": "1 to write STUB.sol without -AMPL",
}
# AMPL sets NAME_options for the solver NAME. PATH's are read first, so that ours prevail.
_VARIABLES = ("path_options", "pathampl_options", "wlcp_options", "wlcp_ampl_options")
_OPTION = re.compile(r"""([^\s=]+)(?:\s*=\s*|\s+|$)("[^"]*"|'[^']*'|\S*)""")
_NOT_SOLVED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. With -AMPL its status is 0 whenever it wrote STUB.sol, as clients expect."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(words)
    except KeyboardInterrupt:
        tell("interrupted")
        return _INTERRUPTED
    except OSError as error:
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except (ValueError, TypeError, MemoryError) as error:
        tell(f"error: {str(error) or 'there is not enough memory'}")
    return _BAD_INPUT


def _run(words: list[str]) -> int:
    flags = {word for word in words if re.fullmatch(r"-[^\d.].*", word)}
    rest = [word for word in words if word not in flags]
    name = f"wlcp-ampl {version('wlcp-framework')}"
    if flags & {"-v", "--version"}:
        print(name)
        return 0
    if "-=" in flags:
        also = {ours: f" (or {theirs})" for theirs, ours in SYNONYMS.items()}
        print(*(f"{k:12}{text}{also.get(k, '')}" for k, text in _OPTIONS.items()), sep="\n")
        return 0
    if flags & {"-?", "-h", "--help"}:
        print(_USAGE)
        return 0
    if unknown := flags - {"-AMPL", "-s", "-e"}:
        raise InputError(f"there is no flag {min(unknown)}; wlcp-ampl -? lists them")
    if not rest:
        print(_USAGE, file=sys.stderr)
        return _BAD_INPUT
    return _solve(name, rest[0], _options(rest[1:]), flags)


def _solve(name: str, stub: str, options: dict[str, str], flags: set[str]) -> int:
    quiet = {options.pop("outlev", ""), options.pop("output", "").lower()} & {"0", "no"}
    wanted = options.pop("wantsol", "0")
    if not wanted.isdecimal():
        raise InputError(f"wantsol must be a whole number, not {wanted!r}")
    settings = Settings(options.items(), None if quiet else _show)
    if settings.complaint:
        tell(f"note: {settings.complaint}")
    stub = stub if os.path.isfile(f"{stub}.nl") else stub.removesuffix(".nl")
    path = f"{stub}.nl"
    with reading(path):
        nl = read_nl(read_file(path)[0], path)
        outcome = solve_model(nl.model, nl.scenario, settings)
    message = safe(f"{name}: {outcome.status}. {outcome.message}")
    if flags & {"-AMPL", "-s"} or int(wanted) & 1:
        write_sol(f"{stub}.sol", nl.header, message, outcome.status, outcome.values[nl.columns])
    if not (quiet and "-AMPL" in flags):
        print(message)
    return 0 if "-AMPL" in flags or outcome.status is Status.SOLVED else _NOT_SOLVED


def _options(words: list[str]) -> dict[str, str]:
    """From the environment and then the command line, as `name=value` or `name value`."""
    own = f"{os.path.basename(sys.argv[0]).removesuffix('.exe')}_options"
    texts = [os.environ.get(variable, "") for variable in (*_VARIABLES, "wlcp-ampl_options", own)]
    pairs = [pair for text in (*texts, " ".join(words)) for pair in _OPTION.findall(text)]
    return {SYNONYMS.get(key.lower(), key.lower()): value.strip("\"'") for key, value in pairs}


def _show(line: str) -> None:
    print(safe(line), flush=True)
