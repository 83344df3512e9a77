"""The numeric variables in the text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from wlcp_framework.files.formats.sparse import as_shape, from_triplets
from wlcp_framework.files.source import NOT_NUMERIC, decoding
from wlcp_framework.values.memory import require_matrix_memory

VARIABLE = re.compile(r"^[#%] name: (\S+) *\n[#%] type: (?:global )?(.*?) *\n", re.MULTILINE)
_REMARK = re.compile(r"^[#%] ?(\w*):?(.*)", re.MULTILINE)
_REAL = re.compile(r"((float|bool|u?int\d+) )?(scalar|matrix)|bool|null_matrix")


def read_octave(text: str) -> dict[str, Any]:
    """Variables by name. A struct is a dict."""
    parts = VARIABLE.split(text)
    entries = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    with decoding("an Octave text file"):
        return {name: _value(name, kind, body, entries) for name, kind, body in entries}


def _value(name: str, kind: str, body: str, rest: Iterator[tuple[str, str, str]]) -> Any:
    notes = dict(_REMARK.findall(body))
    words = _REMARK.sub("", body).split()
    shape = tuple(int(notes[side]) for side in ("rows", "columns") if side in notes)
    if "ndims" in notes:
        shape = tuple(map(int, words[: int(notes["ndims"])]))
        words = words[int(notes["ndims"]) :]
    if "string" in kind or "complex" in kind:
        return "complex" if "complex" in kind else NOT_NUMERIC
    if kind == "cell" or "length" in notes:  # Its members follow, written as variables are.
        members = (next(rest) for _ in range(int(notes.get("length", math.prod(shape)))))
        fields = {member[0]: _value(*member, rest) for member in members}
        return fields if kind == "scalar struct" else NOT_NUMERIC
    if not (_REAL.fullmatch(kind) or re.search("sparse|diagonal|range", kind)):
        return NOT_NUMERIC
    values = np.array(["nan" if word == "NA" else word for word in words], dtype=float)
    if "sparse" in kind:
        row, col, data = values.reshape(int(notes["nnz"]), 3).T
        return from_triplets(name, shape, row, col, data, base=1)
    if "range" in kind:
        first, last, step = values[:3]
        # The limit counts as reached where only rounding falls short of it.
        count, _ = as_shape(name, [max(math.floor((last - first) / step * (1 + 1e-15)) + 1, 0), 1])
        return first + step * np.arange(count)
    if "diagonal" in kind:
        require_matrix_memory(name, shape)
        matrix = np.zeros(shape)
        np.fill_diagonal(matrix, values.reshape(min(shape)))
        return matrix
    return values.reshape(shape or (1, 1), order="F" if "ndims" in notes else "C")
