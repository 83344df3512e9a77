"""Matrix Market files, through scipy.io. Each check here is of a file that SciPy 1.17 misreads."""

import io
import re
from typing import Any

from wlcp_framework.files.source import decoding
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# A banner that has passed through printf has lost a percent sign.
BANNER = re.compile(r"\A\s*%%?matrixmarket", re.IGNORECASE)
_REAL = r"-?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
_VALUES = {"real": _REAL, "double": _REAL, "integer": r"-?\d+", "unsigned-integer": r"\d+"}


def read_matrix_market(text: str) -> Any:
    """A sparse matrix from the coordinate layout, or a dense one from the array layout."""
    from scipy.io import mminfo, mmread

    # SciPy crashes on a last line that is not ended, and takes no plus sign and no late comment.
    text = re.sub(r"(?<=\n)%.*|(?<=\s)\+(?=[\d.])", "", BANNER.sub("%%MatrixMarket", text)) + "\n"
    with decoding("a Matrix Market file"):
        rows, columns, count, layout, field, symmetry = mminfo(io.BytesIO(text.encode()))
        if field == "complex" or not rows * columns:
            raise InputError("its matrix is complex or empty")
        dense = layout == "array"
        require_matrix_memory("the matrix", (rows, columns), None if dense else count)
        words = [r"\d+"] * (0 if dense else 2) + ([_VALUES[field]] if field in _VALUES else [])
        listed = _count_entries(text, r"[ \t]+".join(words))
        # SciPy fills a short triangle with zeros, and adds up two triangles.
        diagonal = -rows if symmetry == "skew-symmetric" else rows
        if symmetry != "general" and dense and 2 * listed != rows * columns + diagonal:
            raise InputError(f"its {listed} entries are no triangle of a {symmetry} matrix")
        matrix: Any = mmread(io.BytesIO(text.encode()), spmatrix=False)
    if symmetry != "general" and not dense:
        offsets = matrix.row[:listed] - matrix.col[:listed]
        if (offsets > 0).any() and (offsets < 0).any() and matrix.tocsr().nnz < matrix.nnz:
            raise InputError(f"it is declared {symmetry}, but has entries in both triangles")
    return matrix


def _count_entries(text: str, pattern: str) -> int:
    """SciPy reads as much of a line as makes an entry, so that 4,5 and 4D1 would both be 4."""
    entry = re.compile(pattern, re.IGNORECASE)
    lines = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, line in lines[2:]:
        if not entry.fullmatch(line):
            raise InputError(f"line {number}: {line!r:.60} is not an entry of the declared kind")
    return len(lines) - 2
