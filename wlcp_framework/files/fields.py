"""A file's content as named fields, whatever its format, and the format's version."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.atomic import PathLike, replacing
from wlcp_framework.files.formats.detect import read_format
from wlcp_framework.files.formats.json_text import to_json
from wlcp_framework.files.formats.nl import read_nl
from wlcp_framework.files.formats.nl_tokens import NL_OPENING
from wlcp_framework.files.formats.npz import write_npz
from wlcp_framework.files.formats.sparse import SPARSE_PARTS, as_shape, from_triplets
from wlcp_framework.files.source import decoding, read_file
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table_reader import parse_table
from wlcp_framework.tape.problem import problem_of
from wlcp_framework.values.arrays import as_array
from wlcp_framework.values.errors import InputError

FORMAT_VERSION = 3
"""Version 2 only added keys, so a file of version 1 is read as it is."""
SAVED_SUFFIXES = (".json", ".npz")


def read_content(
    path: PathLike,
    options: TableOptions,
    *,
    suspicious: bool = False,
    lenient: bool = False,
    timed: bool = False,
) -> Any:
    """A dict of fields, a JSON list, an array or a Table. The content tells more than the name.

    Options for a file that is no table are an error, unless `lenient` says that they are shared.
    """
    content, suffix = read_file(path)
    if suffix == ".nl" or NL_OPENING.match(content):  # Its names are in the files beside it.
        nl = read_nl(content, path)
        found: Any = problem_of(nl.model, nl.scenario)
    else:
        found = read_format(content, suffix)
    if found is None:
        return parse_table(content, options, suspicious, timed)
    if options and not lenient:
        raise InputError(f"--{next(iter(options))} is for tables, and this file is not one")
    if isinstance(found, dict):
        _check_version(found)
    return found


def _check_version(fields: Mapping[str, Any]) -> None:
    version = number_in("format_version", fields.get("format_version", FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version:g}, and this release reads up to version "
            f"{FORMAT_VERSION}: upgrade wlcp-framework"
        )
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"there is no format version {version:g}")


def unwrapped(content: Any) -> Any:
    """The array of a file that holds only one, whatever its name; other content as it is."""
    if not isinstance(content, dict):
        return content
    if content.keys() == set(SPARSE_PARTS):
        return _sparse_in("the matrix", content)
    if len(content) != 1:
        return content
    ((name, value),) = content.items()
    struct = isinstance(value, dict) and "shape" not in value
    return unwrapped(value) if struct else array_in(name, value)


def opened(content: Any, *wanted: str) -> Any:
    """The fields; and if none has a wanted name, also those of the one struct that has such."""

    def holds(fields: Any) -> bool:
        return isinstance(fields, dict) and any(name.lower() in wanted for name in fields)

    if holds(content) or not isinstance(content, dict):
        return content
    structs = [name for name, value in content.items() if holds(value)]
    if len(structs) > 1:
        raise InputError(f"{structs[0]} and {structs[1]} could each be meant; save only one")
    return content[structs[0]] | content if structs else content


def array_in(name: str, value: Any, null: float | None = None) -> Any:
    """A field as a dense or a sparse array. `null` is what JSON's null stands for, if anything."""
    if isinstance(value, np.ndarray) or sp.issparse(value):
        return value
    if isinstance(value, dict):
        return _sparse_in(name, value)
    with decoding(f"an array in {name}"):
        entries = np.array(value, dtype=object)
    kinds = set(map(type, entries.reshape(-1)))
    if list in kinds:
        raise InputError(f"{name} is not a rectangular array: its rows differ in length")
    if not kinds <= {int, float}:
        for index, entry in np.ndenumerate(entries):
            entries[index] = _entry(name, index, entry, null)
    try:
        return entries.astype(np.float64)
    except (TypeError, OverflowError):
        return as_array(name, entries)


def _entry(name: str, index: tuple[int, ...], entry: Any, null: float | None) -> Any:
    if entry is None and null is not None:
        return null
    try:
        return float(entry)
    except (ValueError, TypeError, OverflowError):
        place = f"[{', '.join(map(str, index))}]" if index else ""
        shown = "null" if entry is None else f"{entry!r:.100}"
        raise InputError(f"{name}{place} must be a real number, but it is {shown}") from None


def _sparse_in(name: str, parts: Mapping[str, Any]) -> Any:
    if parts.keys() == {"shape"}:
        shape = as_shape(name, array_in(f"{name}.shape", parts["shape"]))
        if 0 in shape:
            return np.empty(shape)
    keys = SPARSE_PARTS
    if not parts.keys() >= set(keys):
        raise InputError(f"{name} must be an array, or a sparse matrix with {', '.join(keys)}")
    return from_triplets(name, *(array_in(f"{name}.{key}", parts[key]) for key in keys))


def number_in(name: str, value: Any, null: float | None = None) -> float:
    """A field that holds one number, which MATLAB stores as a matrix."""
    array = as_array(name, array_in(name, value, null))
    if array.size != 1:
        raise InputError(f"{name} must be one number, but its shape is {array.shape}")
    return float(array.item())


def texts_in(name: str, value: Any) -> tuple[str, ...]:
    """A field that holds a list of names."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list) or not all(isinstance(v, str | int) for v in value):
        raise InputError(f"{name} must be a list of names")
    return tuple(map(str, value))


def versioned(kind: str, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Fields under the heading that every saved file has."""
    return {"format_version": FORMAT_VERSION, "type": kind, **fields}


def save_fields(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Write JSON or .npz, as the extension says."""
    suffix = Path(path).suffix.lower()
    if suffix not in SAVED_SUFFIXES:
        raise InputError(f"cannot save {path}: it must end in {' or '.join(SAVED_SUFFIXES)}")
    with replacing(path) as temporary:
        if suffix == ".npz":
            write_npz(temporary, fields)
        else:
            temporary.write_text(to_json(fields) + "\n", encoding="ascii")
