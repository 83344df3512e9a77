"""The file in which a sweep keeps its finished rows: a header, then one line of JSON for each."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from wlcp_framework.files.atomic import replacing
from wlcp_framework.values.errors import InputError
from wlcp_framework.workbench.trial import Trial

_FORMAT, _VERSION = "wlcp-compare", 1
_WAY_OUT = "use another folder, or discard its rows with --restart (restart=True)"


def open_journal(path: Path, record: dict[str, Any], restart: bool) -> list[Trial]:
    """The rows that this same sweep finished earlier. Afterwards the file is ready for more."""
    if restart or not path.exists() or path.stat().st_size == 0:
        with replacing(path) as temporary:
            temporary.write_bytes(_line({"format": _FORMAT, "version": _VERSION, "sweep": record}))
        return []
    content = path.read_bytes()
    *lines, unfinished = content.split(b"\n")
    _check_header(path, lines[0] if lines else b"", record)
    trials = [_trial(path, number, line) for number, line in enumerate(lines[1:], 2)]
    os.truncate(path, len(content) - len(unfinished))  # What a kill left of the last line.
    return trials


def append(path: Path, trial: Trial) -> None:
    """Add a finished row."""
    with path.open("ab") as file:
        file.write(_line(attrs.asdict(trial)))


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def _check_header(path: Path, line: bytes, record: dict[str, Any]) -> None:
    try:
        header = json.loads(line)
        if header["format"] != _FORMAT:
            raise ValueError
        found = header["version"]
        saved = {part: dict(header["sweep"][part]) for part in record if found == _VERSION}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not the journal of a comparison; {_WAY_OUT}") from None
    if found != _VERSION:
        raise InputError(f"{path} has format version {found}, not {_VERSION}; {_WAY_OUT}")
    for part, now in record.items():
        then = saved[part]
        for name in [*now, *then]:
            if name not in now or name not in then or now[name] != then[name]:
                raise InputError(
                    f"{path} belongs to another sweep: the {part} differ at {name!r}; {_WAY_OUT}"
                )


def _trial(path: Path, number: int, line: bytes) -> Trial:
    try:
        return Trial(**json.loads(line))
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError(f"line {number} of {path} is damaged; delete it, or {_WAY_OUT}") from None
