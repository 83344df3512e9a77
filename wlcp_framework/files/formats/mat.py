"""The numeric variables of a MATLAB file of version 4 to 7, through scipy.io."""

import io
import math
import re
import struct
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.formats.mat_hdf5 import read_mat_hdf5
from wlcp_framework.files.source import COPIES_OF_BINARY, NOT_NUMERIC, decoding
from wlcp_framework.values.memory import require_matrix_memory, require_memory

# Version 4 has no mark: it opens with a small type code, two lengths and a flag, of 4 bytes each.
MAT_MARK = re.compile(rb"MATLAB \d|([\0-\x34]\0\0\0|\0\0[\3\4].).{8}[\0\1]\0\0[\0\1]", re.DOTALL)
_HEADER_BYTES = 128
_MATRIX = 14
_COMPRESSED = 15
_COMPLEX = 8
# The elements of a real array, by its class: flags, shape, name and values, and indices if sparse.
_PARTS = dict.fromkeys(range(4, 16), 4) | {5: 6}
_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 14, 15, 16, 17, 18}


def read_mat(content: bytes) -> dict[str, Any]:
    """Variables by name. A struct is a dict."""
    from scipy.io import loadmat, matlab, whosmat

    stream: Any = io.BytesIO(content)
    with decoding("a MATLAB file"):
        major, _ = matlab.matfile_version(stream)
        if major == 2:
            return read_mat_hdf5(content)
        if major == 1 and content[:_HEADER_BYTES].endswith(b"IM"):
            _types(memoryview(content)[_HEADER_BYTES:], padded=False)
        for name, shape, kind in whosmat(stream):
            count = max(shape) if kind in ("sparse", "logical") else math.prod(shape)
            require_memory(8 * COPIES_OF_BINARY * count, f"{name} {shape}")
        variables = loadmat(stream, spmatrix=False)
        return {name: _value(name, v) for name, v in variables.items() if name[:2] != "__"}


def _types(elements: memoryview, padded: bool) -> list[int]:
    """SciPy 1.17 looks up the type of an array's numbers unchecked, so a wrong byte crashes it."""
    codes = []
    while elements:
        code, size = struct.unpack_from("<II", elements)
        codes.append(code & 0xFFFF)
        if codes[-1] not in _TYPES:
            raise ValueError(f"an element has the unknown type {code}")
        if code == _MATRIX and size:
            parts = _types(elements[8 : 8 + size], padded=True)
            kind, flags = elements[16:18]
            needed = _PARTS.get(kind, 0) + bool(flags & _COMPLEX)
            if kind in _PARTS and (len(parts) < needed or max(parts) in (_MATRIX, _COMPRESSED)):
                raise ValueError("an array lacks some of its numbers")
        # An element of up to four bytes has its length in the code, and its data in place of it.
        elements = elements[8 if code >> 16 else 8 + size + padded * (-size % 8) :]
    return codes


def _value(name: str, value: Any) -> Any:
    if not hasattr(value, "dtype"):
        return NOT_NUMERIC
    if value.dtype.names and value.size == 1:
        return {field: _value(field, value[field].item()) for field in value.dtype.names}
    if value.dtype.kind not in "biuf":
        return "complex" if value.dtype.kind == "c" else NOT_NUMERIC
    if isinstance(value, sp.csc_array):
        require_matrix_memory(name, value.shape, value.nnz)
        value.check_format(full_check=True)
    return value if sp.issparse(value) else np.asarray(value)
