"""NumPy's .npy and .npz files, without pickles."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import scipy.sparse as sp
from numpy.lib import format as npy

from wlcp_framework.files.formats.sparse import SPARSE_PARTS, expand_pointers, from_triplets
from wlcp_framework.files.source import COPIES_OF_BINARY, decoding, open_archive
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_memory

_PICKLED = "a pickled object, which is never loaded; save sparse matrices with files.save_problem"
_PICKLED_NONE = re.compile(rb"\](?:q.|\x94)Nat(?:q.|\x94)b\.\Z", re.DOTALL)
_MOST_PICKLE_BYTES = 1000


def read_npy(content: bytes) -> Any:
    """The array in a .npy file."""
    with decoding("a NumPy file"):
        return _member("the array", io.BytesIO(content), len(content))


def read_npz(content: bytes) -> Any:
    """Arrays by name, where "M.row" is the part "row" of "M"; or scipy.sparse.save_npz's matrix."""
    fields: dict[str, Any] = {}
    with decoding("a NumPy archive"), open_archive(content, COPIES_OF_BINARY) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name == member.filename:
                raise InputError(f"it is a zip archive that holds {name:.60}; unpack it")
            with archive.open(member) as file:
                value = _member(name, file, member.file_size)
            whole, dot, part = name.partition(".")
            (fields.setdefault(whole, {}) if dot else fields)[part if dot else name] = value
        return _scipy_matrix(fields) if {"format", "shape", "data"} <= fields.keys() else fields


def _member(name: str, file: IO[bytes], size: int) -> Any:
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        # numpy.savez pickles a None. Its bytes end so, and are told without loading them.
        is_none = not shape and _PICKLED_NONE.search(file.read(_MOST_PICKLE_BYTES))
        return None if is_none else _PICKLED
    count = math.prod(max(length, 1) for length in shape)
    require_memory(COPIES_OF_BINARY * max(dtype.itemsize, 8) * count, f"{name} {shape}")
    if math.prod(shape) * dtype.itemsize != size - file.tell():
        raise ValueError(f"{name} declares the shape {shape}, which is not what it holds")
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    return array.astype(str).tolist() if dtype.kind in "SU" else array


def _scipy_matrix(fields: Mapping[str, Any]) -> Any:
    name = "the matrix"
    layout = fields["format"]
    data = fields["data"]
    if layout == "coo":
        row, col = fields["coords"] if "coords" in fields else (fields["row"], fields["col"])
    elif layout in ("csr", "csc"):
        places = expand_pointers(name, fields["indptr"], data.size), fields["indices"]
        row, col = places if layout == "csr" else places[::-1]
    else:
        raise InputError(f"the sparse layout {layout!r:.20} is not read; save matrix.tocsr()")
    return from_triplets(name, fields["shape"], row, col, data)


def write_npz(path: Path, fields: Mapping[str, Any]) -> None:
    """Write fields so that `read_npz`, and numpy.load without pickles, read them."""
    arrays: dict[str, Any] = {}
    for name, value in fields.items():
        if sp.issparse(value):
            entries = sp.coo_array(cast(Any, value))
            for part in SPARSE_PARTS:
                arrays[f"{name}.{part}"] = getattr(entries, part)
        elif value is not None:
            arrays[name] = value
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)
