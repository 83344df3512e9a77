"""SDPA's sparse format: minimise c′x with Σ xᵢFᵢ − F₀ positive semidefinite.

After comments come the number of variables, the number of blocks, their orders, and c. A negative
order is a diagonal block. Each further line is one entry: matrix, block, row, column and value.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.semidefinite import Semidefinite
from wlcp_framework.models.conic.model import ConicProgram
from wlcp_framework.values.arrays import Indices, Mask, Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import BYTES_PER_UNKNOWN, require_memory

_PUNCTUATION = str.maketrans(",(){}", "     ")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([de][-+]?\d+)?(?==|$)", re.IGNORECASE)
_Lines = Iterator[tuple[int, list[str]]]


def read_sdpa(text: str) -> ConicProgram:
    """The program, whose rows are svec(Σ xᵢFᵢ − F₀), block after block."""
    lines = _lines(text)
    (variables,) = _whole(_heading(lines, 1, "the number of variables"), "the number of variables")
    (count,) = _whole(_heading(lines, 1, "the number of blocks"), "the number of blocks")
    if variables < 1 or count < 1:
        raise InputError("an SDPA file needs at least one variable and one block")
    orders = _whole(_heading(lines, count, "the orders of the blocks"), "the order of a block")
    blocks = [Semidefinite(order) if order > 0 else -order for order in orders]
    lengths = [block if isinstance(block, int) else block.size for block in blocks]
    require_memory(BYTES_PER_UNKNOWN * sum(lengths), "the program")
    c = _heading(lines, variables, "the costs")

    numbers, table = _entries(lines)
    matrix, block, i, j = _places(numbers, table, variables, np.array(orders))
    diagonal = np.array(orders)[block] < 0
    low = np.minimum(i, j)
    high = np.maximum(i, j)
    rows = (
        (np.cumsum(lengths) - lengths)[block] + low + np.where(diagonal, 0, high * (high + 1) // 2)
    )
    kept = _without_mirrors(numbers, matrix, rows, i < j, table[:, 4])
    values = -table[:, 4] * np.where(i == j, 1.0, math.sqrt(2))
    F: Any = sp.csc_array((values[kept], (rows[kept], matrix[kept])), (sum(lengths), variables + 1))
    cones = [
        cone for block in blocks for cone in ([1] * block if isinstance(block, int) else [block])
    ]
    return ConicProgram(None, c, F[:, 1:], F[:, [0]].toarray(), cones)


def _lines(text: str) -> _Lines:
    """The words of each line, without comments, which begin with a quotation mark or a star."""
    for number, line in enumerate(text.translate(_PUNCTUATION).splitlines(), 1):
        if words := line.partition("*")[0].partition('"')[0].split():
            yield number, words


def _heading(lines: _Lines, count: int, what: str) -> list[float]:
    """So many numbers, on one line or more. Words after them, as in "3 = mDIM", are a remark."""
    values: list[float] = []
    for number, words in lines:
        for word in words:
            found = _NUMBER.match(word)
            if len(values) == count and not found:
                break
            if not found:
                raise InputError(f"line {number} has {word!r:.40} where it needs {what}")
            if len(values) == count:
                raise InputError(f"line {number} has more than {count} numbers for {what}")
            values.append(_value(found[0]))
        if len(values) == count:
            return values
    raise InputError(f"it ends before {what}, so it is damaged, or is not an SDPA file")


def _value(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.0D+00.


def _whole(values: list[float], what: str) -> list[int]:
    for value in values:
        if not (value.is_integer() and value):
            raise InputError(f"{what} must be a whole number other than 0, but it is {value:g}")
    return [int(value) for value in values]


def _entries(lines: _Lines) -> tuple[Indices, Vector]:
    numbers = []
    table = []
    for number, words in lines:
        try:
            matrix, block, i, j, value = map(_value, words)
        except ValueError:
            raise InputError(
                f"line {number} must have five numbers (matrix, block, row, column and value), "
                f"but it is {' '.join(words)!r:.60}"
            ) from None
        numbers.append(number)
        table.append((matrix, block, i, j, value))
    if not table:
        raise InputError("it ends before the entries of its matrices, so it is damaged")
    return np.array(numbers), np.array(table)


def _refuse(numbers: Indices, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise InputError(f"line {numbers[wrong.argmax()]} {cause}")


def _places(numbers: Indices, table: Vector, variables: int, orders: Indices) -> Any:
    """Each entry's matrix, and its block, row and column counted from 0."""
    _refuse(numbers, np.isfinite(table).sum(axis=1) < 5, "has a number that is not finite")
    _refuse(numbers, (table[:, :4] % 1 != 0).any(axis=1), "must begin with four whole numbers")
    matrix, block, i, j = table[:, :4].T
    _refuse(numbers, (matrix < 0) | (matrix > variables), f"has a matrix outside 0 to {variables}")
    _refuse(numbers, (block < 1) | (block > orders.size), f"has a block outside 1 to {orders.size}")
    order = orders[block.astype(np.intp) - 1]
    outside = (np.minimum(i, j) < 1) | (np.maximum(i, j) > np.abs(order))
    _refuse(numbers, outside, "has a row or a column outside its block")
    _refuse(numbers, (order < 0) & (i != j), "is off the diagonal of a diagonal block")
    return np.array([matrix, block - 1, i - 1, j - 1], np.intp)


def _without_mirrors(
    numbers: Indices, matrix: Indices, rows: Indices, upper: Mask, values: Vector
) -> Mask:
    """An entry stands for itself and its mirror image. If both are given, they must agree."""
    order = np.lexsort((upper, rows, matrix))
    first = order[:-1]
    second = order[1:]
    same = (matrix[first] == matrix[second]) & (rows[first] == rows[second])
    later = np.maximum(numbers[first], numbers[second])
    _refuse(later, same & (upper[first] == upper[second]), "repeats an earlier entry")
    uneven = same & (values[first] != values[second])
    _refuse(later, uneven, "differs from its mirror image, so its matrix is not symmetric")
    kept = np.ones(rows.size, bool)
    kept[second[same]] = False
    return kept
