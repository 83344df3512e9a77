"""Matrix Market files. They are parsed here because scipy.io.mmread can crash on a damaged one."""

import io
import re
from typing import Any

import numpy as np

from wlcp_framework.files.formats.sparse import as_shape, from_triplets
from wlcp_framework.files.source import decoding
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# A banner that has passed through printf has lost a percent sign.
BANNER = re.compile("%%?matrixmarket")
_HEADER = re.compile(
    rf"\s*{BANNER.pattern}\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\s*?\n(?:\s*%.*\n)*+\s*([^\n]*)",
    re.IGNORECASE,
)
# What the mirror image of an entry is multiplied by.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def read_matrix_market(text: str) -> Any:
    """A sparse matrix from the coordinate layout, or a dense one from the array layout."""
    header = _HEADER.match(text)
    if header is None:
        first = text.lstrip().partition("\n")[0]
        raise InputError(
            f"its first line, {first!r:.80}, does not begin a real Matrix Market matrix"
        )
    layout, field, symmetry, counts = map(str.lower, header.groups())
    with decoding("a Matrix Market file"):
        sizes = [int(count) for count in counts.split()]
        if len(sizes) != (2 if layout == "array" else 3):
            raise ValueError(f"its line of sizes is {counts!r}")
        shape = as_shape("the matrix", sizes[:2])
        mirror = _MIRRORS[symmetry]
        if mirror and shape[0] != shape[1]:
            raise ValueError(f"a {symmetry} matrix cannot have the shape {shape}")
        require_matrix_memory("the matrix", shape, None if layout == "array" else sizes[2])
        body = re.sub("%.*", "", text[header.end() :]).strip()
        entries = np.loadtxt(io.StringIO(body), ndmin=2) if body else np.empty((0, 1))
        if layout == "array":
            return _dense(entries.reshape(-1), shape, mirror)
        if len(entries) != sizes[2]:
            raise ValueError(f"it declares {sizes[2]} entries and holds {len(entries)}")
        if field == "pattern":
            entries = np.column_stack([entries, np.ones(len(entries))])
        if entries.size != 3 * len(entries) and entries.size:
            raise ValueError("each entry must be a row, a column and a value")
        return _sparse(entries.reshape(-1, 3), shape, mirror)


def _dense(entries: Vector, shape: tuple[int, int], mirror: int) -> Vector:
    rows, columns = shape
    expected = rows * (rows + mirror) // 2 if mirror else rows * columns
    if entries.size != expected:
        raise ValueError(f"it declares {expected} entries and holds {entries.size}")
    if not mirror:
        return entries.reshape(shape, order="F")
    matrix = np.zeros(shape)
    column, row = np.triu_indices(rows, int(mirror < 0))
    matrix[column, row] = mirror * entries
    matrix[row, column] = entries
    return matrix


def _sparse(entries: Vector, shape: tuple[int, int], mirror: int) -> Any:
    if mirror:
        offsets = entries[:, 0] - entries[:, 1]
        if (offsets > 0).any() and (offsets < 0).any():
            raise ValueError("it is declared symmetric, but has entries in both triangles")
        entries = np.vstack([entries, entries[offsets != 0][:, [1, 0, 2]] * [1, 1, mirror]])
    return from_triplets("the matrix", shape, entries[:, 0], entries[:, 1], entries[:, 2], base=1)
