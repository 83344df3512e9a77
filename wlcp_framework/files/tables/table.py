"""A block of numbers, with the names of its rows and columns."""

from collections.abc import Mapping, Sequence
from typing import Self

import attrs
import numpy as np

from wlcp_framework.files.source import LOG
from wlcp_framework.files.tables.rows import listed, place, spans
from wlcp_framework.values.arrays import Mask, Vector
from wlcp_framework.values.errors import InputError

Names = tuple[str, ...] | None


@attrs.frozen(eq=False)
class Table:
    """Numbers, with `rows` and `columns` holding their names, or None where a file has none."""

    values: Vector
    rows: Names
    columns: Names
    row_numbers: tuple[int, ...] = attrs.field(repr=False)
    """Each row's number in the file."""
    _column_indices: tuple[int, ...] = attrs.field(repr=False)
    delimiter: str = attrs.field(default="", repr=False)
    _missing: Mapping[tuple[int, int], str] = attrs.field(factory=dict, repr=False)
    """What stands in place of a value, such as "n/a", by row number and column index."""
    labels: Sequence[tuple[str, Sequence[str]]] = attrs.field(default=(), repr=False)
    """The heading and the cells of each column of the file that holds no data."""
    _moved: bool = attrs.field(default=False, repr=False)
    """Whether the numbers no longer stand as they do in the file."""

    @classmethod
    def of(cls, values: Vector, rows: Names = None, columns: Names = None) -> Self:
        """A table whose cells are known by their names, and not by their places in a file."""
        height, width = values.shape
        return cls(values, rows, columns, (*range(1, height + 1),), (*range(width),), moved=True)

    def transposed(self) -> Self:
        """The table with a row for each of these columns."""
        return self.of(self.values.T, self.columns, self.distinct_rows())

    def row_names(self) -> list[str]:
        """What --ignore and --keep call each row."""
        names = self.rows or [""] * len(self.values)
        return [name or f"row {n}" for name, n in zip(names, self.row_numbers, strict=True)]

    def column_names(self) -> list[str]:
        """What --ignore and --keep call each column."""
        return [*(self.columns or (f"column {j + 1}" for j in self._column_indices))]

    def tell(self, path: object, what: str) -> None:
        """Log which rows and columns are used."""
        rows = listed(self.rows) if self._moved and self.rows else spans(self.row_numbers)
        columns = listed(self.columns or [str(j + 1) for j in self._column_indices])
        LOG.info("%s: used %s and columns %s, as %s", path, rows, columns, what)

    def leaving(self, rows: Sequence[int], why: str) -> Self:
        """The table less these rows, of which the log is told."""
        if rows:
            where = "" if self._moved and self.rows else spans([self.row_numbers[i] for i in rows])
            names = listed([self.rows[i] for i in rows]) if self.rows else ""
            LOG.warning(
                "left out %s: %s", f"{where} ({names})" if where and names else where or names, why
            )
        return self.without(rows)

    def place(self, i: int, j: int) -> str:
        """Where values[i, j] stands in the file."""
        name = self.columns[j] if self.columns else ""
        if self._moved and self.rows:
            return f"the cell of {self.rows[i]!r:.40} and {name or j + 1!r:.40}"
        return place(self.row_numbers[i], self._column_indices[j], name)

    def reject(self, wrong: Mask, cause: str) -> None:
        """Raise an error that names the first wrong cell, if there is one."""
        if wrong.any():
            i, j = map(int, np.argwhere(wrong)[0])
            raise InputError(f"{self.place(i, j)}: {cause}")

    def without(self, rows: Sequence[int] = (), columns: Sequence[int] = ()) -> Self:
        """The table less the rows and the columns at these indices."""
        height, width = self.values.shape
        down = sorted({*range(height)} - {*rows})
        across = sorted({*range(width)} - {*columns})
        return self.taking(down, across)

    def taking(
        self, rows: Sequence[int] | None = None, columns: Sequence[int] | None = None
    ) -> Self:
        """The rows and the columns at these indices, in this order. None is all of them."""
        down = range(self.values.shape[0]) if rows is None else rows
        across = range(self.values.shape[1]) if columns is None else columns
        return attrs.evolve(
            self,
            values=self.values[np.ix_(down, across)],
            rows=self.rows and tuple(self.rows[i] for i in down),
            columns=self.columns and tuple(self.columns[j] for j in across),
            row_numbers=tuple(self.row_numbers[i] for i in down),
            column_indices=tuple(self._column_indices[j] for j in across),
            labels=[(name, [cells[i] for i in down]) for name, cells in self.labels],
        )

    def complete(self, *, infinite: bool = False) -> Vector:
        """The values, provided that no cell is empty."""
        if self.values.size == 0:
            raise InputError("no numbers are left once names, budgets and totals are set aside")
        for i, j in np.argwhere(np.isnan(self.values))[:1]:
            text = self._missing.get((self.row_numbers[i], self._column_indices[j]))
            empty = "the cell is empty; fill it in, or if it stands for 0 give --blank 0"
            cause = f"the value is missing ({text!r:.40})" if text else empty
            raise InputError(f"{self.place(i, j)}: {cause}")
        if not infinite:
            self.reject(np.isinf(self.values), "the number is not finite")
        return self.values

    def distinct_rows(self, advice: str = "") -> Names:
        """The rows' names, provided that each has one of its own."""
        seen: dict[str, int] = {}
        for name, number in zip(self.rows or (), self.row_numbers, strict=False):
            if not name:
                raise InputError(
                    f"row {number}: the name is missing; add it, or give --ignore 'row {number}'"
                )
            if seen.setdefault(name, number) != number:
                raise InputError(
                    f"row {number}: the name {name!r:.60} is in row {seen[name]} too{advice}"
                )
        return self.rows
