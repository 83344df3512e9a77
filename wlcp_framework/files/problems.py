"""Read and save problems."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeAlias, Unpack

from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.fields import (
    array_in,
    opened,
    read_content,
    save_fields,
    unwrapped,
    versioned,
)
from wlcp_framework.files.kinds import fields_of, problem_from, spelling_of, with_structs
from wlcp_framework.files.source import reading
from wlcp_framework.files.tables.labels import key
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Matrix, as_array, as_matrix, as_vector
from wlcp_framework.values.errors import InputError, InputTypeError

Source: TypeAlias = "PathLike | ArrayLike | None"
_VECTORS = ("q", "w", "lower", "upper")
# These describe how a program writes, so they hold for the vectors' files as for the matrix's.
_SHARED_OPTIONS = ("delimiter", "decimal", "blank")


def read_problem(
    path: PathLike,
    q: Source = None,
    w: Source = None,
    *,
    lower: Source = None,
    upper: Source = None,
    entry: str | int | None = None,
    **options: Unpack[TableOptions],
) -> Problem:
    """The problem in a .mat, .npz, JSON or MPS file, or with M in Matrix Market or a table.

    Args:
        q, w, lower, upper: A file or the values, to add to the file's own or to replace them.
        entry: In a JSON list of problems, the "name" of one, or its number counted from 1.
    """
    shared: Any = {name: value for name, value in options.items() if name in _SHARED_OPTIONS}
    given = {n: v for n, v in zip(_VECTORS, (q, w, lower, upper), strict=True) if v is not None}
    with reading(path):
        for_vectors = bool(given) and shared == options
        content = _entry(read_content(path, options, lenient=for_vectors), entry)
        if isinstance(content, Problem):
            for name in given:
                raise InputError(f"it holds a whole {type(content).__name__}, so give no {name}")
            return content
        content = with_structs(unwrapped(content) if "q" in given else content)
        fields = dict(content) if isinstance(content, dict) else _matrix_fields(content)
    for name, source in given.items():
        fields.pop(spelling_of(name, fields) or name, None)
        if isinstance(source, str | os.PathLike):
            with reading(source):
                found = _read_vectors(source, name, shared, fields.get("M"), content)
            fields |= {n: v for n, v in found.items() if n == name or n not in given}
        else:
            fields[name] = as_array(name, source)
    with reading(path):
        if not isinstance(content, dict) and "q" not in fields:
            raise InputError("it holds only a matrix; give the file of q after it")
        problem = problem_from(fields)
        for name in given.keys() - fields_of(problem)[1].keys():
            raise InputError(f"it holds a {type(problem).__name__}, which has no {name}")
    if isinstance(content, Table):
        content.tell(path, "the problem")
    return problem


def read_matrix(path: PathLike, **options: Unpack[TableOptions]) -> Matrix:
    """The only matrix in a file: a CSR array if the file is sparse, and otherwise dense."""
    with reading(path):
        array = _only_array(read_content(path, options, suspicious=True), "the matrix")
        return as_matrix("the matrix", array.reshape(-1, 1) if array.ndim == 1 else array)


def read_table(path: PathLike, **options: Unpack[TableOptions]) -> Table:
    """The table in a text file or an xlsx workbook, as people save them."""
    with reading(path):
        table = read_content(path, options, suspicious=True, lenient=True)
        if not isinstance(table, Table):
            raise InputError("it is not a table; use read_problem or read_matrix")
        table.complete()
    return table


def save_problem(path: PathLike, problem: Problem) -> None:
    """Write a problem or a model as JSON or .npz, which `read_problem` reads back exactly."""
    kind, fields = fields_of(problem)
    if isinstance(fields.get("M"), LinearOperator):
        raise InputTypeError("M is a LinearOperator, which has no entries to save")
    save_fields(
        path, versioned(kind, {k: v for k, v in fields.items() if v is not None and v is not False})
    )


def _entry(content: Any, entry: str | int | None) -> Any:
    listed = isinstance(content, list) and content and all(isinstance(e, dict) for e in content)
    if not listed:
        if entry is not None:
            raise InputError("--entry is for a JSON list of problems, and this file is not one")
        return content
    names = [str(fields.get("name", k)) for k, fields in enumerate(content, 1)]
    if entry is None and len(content) == 1:
        return content[0]
    for keys in (names, list(map(str, range(1, len(names) + 1)))):
        if keys.count(str(entry)) == 1:
            return content[keys.index(str(entry))]
    raise InputError(
        f"it holds {len(names)} problems; choose one with --entry and its number or its name: "
        f"{', '.join(names):.200}"
    )


def _matrix_fields(content: Any) -> dict[str, Any]:
    """A matrix as M. A table that is wider than tall may have columns called q, w and so on."""
    if not isinstance(content, Table):
        return {"M": content}
    values = content.values
    wide = values.shape[1] > values.shape[0]
    named = {key(name): j for j, name in enumerate(content.columns or ())}
    vectors = {name: j for name, j in named.items() if wide and name in _VECTORS}
    matrix = content.without(columns=list(vectors.values()))
    rows, columns = matrix.values.shape
    if "budget" in named:
        raise InputError("it has a column of budgets; use wlcp market or wlcp risk")
    if rows != columns:
        raise InputError(
            f"M must be square, but the table has {rows} rows of {columns} numbers. "
            "Head a column of q with 'q'; for names that are numbers give --header or --names"
        )
    _require_same_order(matrix.rows, matrix.columns, "its columns")
    content.complete(infinite=True)
    return {"M": matrix.complete()} | {name: values[:, j] for name, j in vectors.items()}


def _require_same_order(names: Sequence[str] | None, others: Sequence[str] | None, of: str) -> None:
    mine = [*map(key, names or ())]
    theirs = [*map(key, others or ())]
    if mine != theirs and sorted(mine) == sorted(theirs):
        raise InputError(
            f"its entries have the names of {of}, but in another order; sort them alike"
        )


def _read_vectors(
    path: PathLike, name: str, options: TableOptions, matrix: Any, main: Any
) -> dict[str, Any]:
    """The vector in a file, where `main` is the content of M's. A table of q may hold more."""
    content = opened(read_content(path, options, lenient=True), name)
    size = matrix.shape[0] if getattr(matrix, "ndim", 0) == 2 else None
    if isinstance(content, dict) and (found := spelling_of(name, content)):
        return {name: content[found]}
    if not isinstance(content, Table):
        return {name: _vector(content, name, size)}
    if isinstance(main, Table):
        split = content.delimiter == "," and content.values.shape == (size, 2)
        if split and main.delimiter in (";", "\t") and not (content.columns or content.rows):
            # A single column shows no delimiter, but one program saved both files.
            with suppress(InputError):
                content = read_content(path, options | {"delimiter": main.delimiter})
        labels = content.rows if len(content.values) > 1 else content.columns
        _require_same_order(labels, main.rows or main.columns, "the rows of M")
    columns = {key(heading): j for j, heading in enumerate(content.columns or ())}
    wanted = columns.keys() & _VECTORS if name == "q" else {name}
    parts = {n: content.taking(columns=[columns[n]]) for n in wanted if name in columns}
    vectors = {}
    for n, part in sorted(parts.items()) or [(name, content)]:
        vectors[n] = _vector(part, n, size)
        part.tell(path, n)
    return vectors


def _vector(content: Any, name: str, size: int | None) -> Any:
    bound = name in ("lower", "upper")
    array = _only_array(content, name, infinite=bound)
    if array.ndim == 2 and min(array.shape) > 1:
        raise InputError(
            f"{name} must be one row or one column, but it has the shape {array.shape}. "
            "If its commas are decimal commas, give --decimal comma"
        )
    if name != "q" and math.prod(array.shape) == 1:
        return as_array(name, array).item()
    return as_vector(name, array, size, infinite=bound)


def _only_array(content: Any, name: str, infinite: bool = False) -> Any:
    if isinstance(content, Table):
        return content.complete(infinite=infinite)
    if isinstance(content := unwrapped(content), dict):
        raise InputError(f"it must hold only {name}, but it has {', '.join(content):.200}")
    return array_in(name, content)
