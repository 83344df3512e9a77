"""The file in which a sweep keeps its finished rows: a header, then one line of JSON for each."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from wlcp_framework.files.atomic import replacing
from wlcp_framework.values.errors import InputError
from wlcp_framework.workbench.trial import Trial

NAME = "journal.jsonl"
_FORMAT = "wlcp-compare"
_VERSION = 1
_WAY_OUT = "use another folder, or discard its rows with --restart (restart=True)"
# The parts of a record. The first release's journals lack the later ones.
_ALWAYS = ("versions", "options", "methods", "problems")
_LATER = ("code", "machine", "notes")
_COMPARED = {part: part for part in _ALWAYS} | {"code": "code or the values that it reads"}


def read_journal(path: Path) -> tuple[dict[str, Any], list[Trial]]:
    """The record and the finished rows, whichever release wrote them. Nothing is changed."""
    header, *lines = path.read_bytes().split(b"\n")[:-1] or [b""]
    record = _header(path, header)[1]
    return record, [_trial(path, number, line) for number, line in enumerate(lines, 2)]


def earlier_record(path: Path | None, restart: bool) -> dict[str, Any] | None:
    """The record of the sweep that is to be resumed, if there is one."""
    if path is None or restart or not path.exists() or path.stat().st_size == 0:
        return None
    with path.open("rb") as file:
        line = file.readline()
    version, record = _header(path, line if line.endswith(b"\n") else b"")
    if version != _VERSION:
        raise InputError(f"{path} has format version {version}, not {_VERSION}; {_WAY_OUT}")
    return record


def open_journal(path: Path, record: dict[str, Any], saved: dict[str, Any] | None) -> list[Trial]:
    """The rows that this same sweep finished earlier. Afterwards the file is ready for more."""
    if saved is None:
        with replacing(path) as temporary:
            temporary.write_bytes(_line({"format": _FORMAT, "version": _VERSION, "sweep": record}))
        return []
    _require_same(path, record, saved)
    trials = read_journal(path)[1]
    os.truncate(path, path.read_bytes().rindex(b"\n") + 1)  # What a kill left of the last line.
    return trials


def append(path: Path, trial: Trial) -> None:
    """Add a finished row."""
    with path.open("ab") as file:
        file.write(_line(attrs.asdict(trial)))


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def _header(path: Path, line: bytes) -> tuple[object, dict[str, Any]]:
    try:
        header = json.loads(line)
        record = {name: dict(header["sweep"][name]) for name in _ALWAYS}
        if header["format"] != _FORMAT or not (record["methods"] and record["problems"]):
            raise ValueError
        record |= {k: dict(header["sweep"][k]) for k in _LATER if k in header["sweep"]}
        return header["version"], record
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not the journal of a comparison; {_WAY_OUT}") from None


def _require_same(path: Path, record: dict[str, Any], saved: dict[str, Any]) -> None:
    for part, what in _COMPARED.items():
        now = record[part]
        then = saved.get(part, record[part])
        for name in [*now, *then]:
            if name in now and name in then and now[name] == then[name]:
                continue
            fault = f"belongs to another sweep: the {what} differ at {name!r}"
            # A digest tells only that bits differ, and generated data inherits its last bits.
            digests = part == "problems" and now.keys() == then.keys()
            if digests and saved.get("machine") != record["machine"]:
                fault = (
                    f"cannot be resumed: the problems differ at {name!r}, if only in rounding, as "
                    "it may be from other versions of the linear algebra or another processor"
                )
            raise InputError(f"{path} {fault}; draw it as it is with --redraw, {_WAY_OUT}")


def _trial(path: Path, number: int, line: bytes) -> Trial:
    try:
        fields = dict(json.loads(line))
        return Trial(**{name: fields[name] for name in attrs.fields_dict(Trial) if name in fields})
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError(f"line {number} of {path} is damaged; delete it, or {_WAY_OUT}") from None
