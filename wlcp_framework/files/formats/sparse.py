"""Sparse matrices from a file's index arrays, checked before compiled code follows them."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from wlcp_framework.values.arrays import Indices, as_array, as_vector, reject
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

SPARSE_PARTS = ("shape", "row", "col", "data")
"""What a saved sparse matrix holds, in the order that `from_triplets` takes them."""


def as_shape(name: str, shape: ArrayLike) -> tuple[int, int]:
    """The rows and columns of a matrix that could be held even if it had no entries."""
    lengths = as_vector(f"{name}.shape", shape, 2)
    wrong = (lengths < 0) | (lengths % 1 != 0)
    reject(f"{name}.shape", lengths, wrong, "lengths must be whole and not negative")
    rows, columns = map(int, lengths)
    require_matrix_memory(name, (rows, columns), 0)
    return rows, columns


def from_triplets(
    name: str, shape: ArrayLike, row: ArrayLike, col: ArrayLike, data: ArrayLike, base: int = 0
) -> Any:
    """The matrix with data[k] at (row[k], col[k]), counted from `base`. Repeats add up."""
    rows, columns = as_shape(name, shape)
    values = as_array(name, data).reshape(-1)
    require_matrix_memory(name, (rows, columns), values.size)
    places = (
        _indices(f"{name}.row", row, values.size, base, rows),
        _indices(f"{name}.col", col, values.size, base, columns),
    )
    return sp.coo_array((values, places), shape=(rows, columns))


def expand_pointers(name: str, pointers: ArrayLike, entries: int) -> Indices:
    """Each entry's row in CSR, or its column in CSC. There are at most `entries` of them."""
    starts = as_vector(f"{name}.indptr", pointers)
    if starts.size == 0 or starts[0] != 0 or starts[-1] > entries or (np.diff(starts) < 0).any():
        raise InputError(f"the sparse matrix {name} is damaged: its pointers are out of order")
    return np.repeat(np.arange(starts.size - 1), np.diff(starts).astype(np.intp))


def _indices(name: str, values: ArrayLike, size: int, base: int, length: int) -> Indices:
    indices = as_vector(name, values, size)
    wrong = (indices < base) | (indices >= base + length) | (indices % 1 != 0)
    reject(name, indices, wrong, f"indices are whole numbers from {base} to {base + length - 1}")
    return indices.astype(np.intp) - base
