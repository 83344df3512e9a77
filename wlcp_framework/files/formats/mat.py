"""The numeric variables of a MATLAB file.

scipy.io.loadmat trusts the type codes and lengths of versions 5 to 7, and a single wrong byte can
crash the interpreter. So those are parsed here, where every read is bounded by the file.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.files.formats.mat_hdf5 import read_mat_hdf5
from wlcp_framework.files.formats.sparse import expand_pointers, from_triplets
from wlcp_framework.files.source import COPIES_OF_BINARY, NOT_NUMERIC, decoding
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_memory

_HEADER_BYTES = 128
_TAG_BYTES = 8
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Version 4 has no mark: it opens with a small type code, two lengths and a flag, of 4 bytes each.
_VERSION_4 = re.compile(rb"([\0-\x34]\0\0\0|\0\0[\3\4].).{8}[\0\1]\0\0[\0\1]", re.DOTALL)
# The codes of data types, of array classes and of flags.
_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_MATRIX = 14
_COMPRESSED = 15
_STRUCT = 2
_SPARSE = 5
_NUMERIC = range(6, 16)
_OPAQUE = 17
_LOGICAL = 0x200
_COMPLEX = 0x800
# Enough of a compressed variable to hold its flags, its shape and its name.
_PREVIEW_BYTES = 1024

_Elements = Iterator[tuple[int, memoryview]]


def is_mat(content: bytes, suffix: str) -> bool:
    """Whether the bytes are a binary MATLAB file. One that is called .mat may be text."""
    marked = content.startswith(b"MATLAB ") or _VERSION_4.match(content) is not None
    return marked or (suffix == ".mat" and b"\0" in content)


def read_mat(content: bytes) -> dict[str, Any]:
    """Variables by name. A struct is a dict."""
    version = content[_HEADER_BYTES - 4 : _HEADER_BYTES]
    with decoding("a MATLAB file"):
        if 0 in content[:4]:
            # SciPy reads version 4 in pure Python, and allocates no more than it has read.
            from scipy.io import loadmat

            stream: Any = io.BytesIO(content)
            return dict(loadmat(stream, spmatrix=False))
        if version == b"\x00\x02IM":
            return read_mat_hdf5(content)
        if (order := _BYTE_ORDERS.get(version)) is None:
            raise InputError("it is not a MATLAB file, nor Octave's text; save it with -v7")
        variables: dict[str, Any] = {}
        for code, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
            if code not in (_MATRIX, _COMPRESSED):
                raise ValueError(f"an element has the unknown type {code}")
            name, value = _variable(_inflate(body, order) if code == _COMPRESSED else body, order)
            variables[name] = value
    return variables


def _elements(view: memoryview, order: str) -> _Elements:
    place = 0
    while place < len(view):
        code, size = struct.unpack_from(f"{order}II", view, place)
        if code >> 16:  # Up to four bytes share the tag with their type and their length.
            yield code & 0xFFFF, view[place + 4 : place + _TAG_BYTES][: code >> 16]
            place += _TAG_BYTES
            continue
        place += _TAG_BYTES
        if place + size > len(view) and code != _MATRIX:
            raise ValueError("it ends in the middle of a variable")
        yield code, view[place : place + size]
        place += size if code == _COMPRESSED else size + -size % _TAG_BYTES


def _inflate(packed: memoryview, order: str) -> memoryview:
    preview = memoryview(zlib.decompressobj().decompress(packed, _PREVIEW_BYTES))
    _, size = struct.unpack_from(f"{order}II", preview)
    if size:
        _heading(_elements(preview[_TAG_BYTES:], order), order)
    require_memory(COPIES_OF_BINARY * size, "a compressed variable")
    inflater = zlib.decompressobj()
    unpacked = inflater.decompress(packed, size + 2 * _TAG_BYTES)
    # MATLAB may leave out the stream's end marker, and then the length must be just right.
    if not inflater.eof and len(unpacked) != size + _TAG_BYTES:
        raise ValueError("a compressed variable does not end where it should")
    return memoryview(unpacked)[_TAG_BYTES:]


def _numbers(parts: _Elements, order: str) -> NDArray[Any]:
    code, body = next(parts, (0, memoryview(b"")))
    if code not in _TYPES:
        raise ValueError("a variable's numbers are missing or of an unknown type")
    return np.frombuffer(body, order + _TYPES[code])


def _heading(parts: _Elements, order: str) -> tuple[int, tuple[int, ...], str]:
    """A variable's flags, shape and name, unless it is too large to hold."""
    flags = int(_numbers(parts, order)[0])
    shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, _numbers(parts, order)))
    name = bytes(next(parts)[1]).decode("latin-1")
    if min(shape, default=0) < 0:
        raise ValueError(f"{name} has the shape {shape}")
    if flags & 0xFF in _NUMERIC:
        require_memory(8 * COPIES_OF_BINARY * math.prod(shape), f"{name} {shape}")
    return flags, shape, name


def _variable(body: memoryview, order: str, field: str | None = None) -> tuple[str, Any]:
    if not body:
        return field or "", np.empty((0, 0))
    parts = _elements(body, order)
    flags, shape, name = _heading(parts, order)
    name = field or name
    kind = flags & 0xFF
    if kind == _STRUCT and field is None and math.prod(shape) == 1:
        return name, _fields(parts, order)
    if kind != _SPARSE and kind not in _NUMERIC:
        return name, NOT_NUMERIC
    if flags & _COMPLEX:
        return name, "complex"
    if kind != _SPARSE:
        return name, _numbers(parts, order).reshape(shape, order="F")
    rows = _numbers(parts, order)
    columns = expand_pointers(name, _numbers(parts, order), rows.size)
    code, entries = next(parts)
    # MATLAB writes a logical matrix's entries as bytes, whatever type it declares for them.
    narrow = flags & _LOGICAL and len(entries) <= rows.size
    data = np.frombuffer(entries, "B" if narrow else order + _TYPES[code])[: columns.size]
    return name, from_triplets(name, shape, rows[: columns.size], columns, data)


def _fields(parts: _Elements, order: str) -> dict[str, Any]:
    width = int(_numbers(parts, order)[0])
    packed = bytes(next(parts)[1])
    names = [packed[k : k + width].partition(b"\0")[0] for k in range(0, len(packed), width or 1)]
    return dict(
        _variable(body, order, name.decode("latin-1"))
        for name, (_, body) in zip(names, parts, strict=True)
    )
