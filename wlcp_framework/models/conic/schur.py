"""The Schur complement C′KC, where K is H or H⁻¹ on a group of blocks and C has their rows."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.linearization import Linearization, SymmetricLinearization
from wlcp_framework.cones.product import Group
from wlcp_framework.cones.semidefinite import MatrixScaling, kronecker, triangle
from wlcp_framework.values.arrays import Indices, Sparse, Vector
from wlcp_framework.values.halt import require_time

# Columns are worked on in batches of about this many entries, which stay in the cache.
_BATCH_ENTRIES = 2**18
# Up to this many entries, the columns are kept as a dense array between iterations.
_MOST_KEPT = 2**24
# A matrix with more than this share of nonzero entries is multiplied as a dense one.
_DENSE_SHARE = 0.05
# Up to this many entries in all columns, looking at their structure costs more than it saves.
_MOST_UNSTRUCTURED = 5000
# The times, in that of copying one entry, of an entry of W ⊗ W and of a multiplication in BLAS.
_KRONECKER_COST = 6.0
_BLAS_COST = 0.1


class Complement(NamedTuple):
    """A sum of dense matrices, each on the columns that one row of `columns` lists."""

    columns: Indices
    matrices: Vector


class Schur:
    """What is found once about C."""

    def __init__(self, group: Group, C: Sparse) -> None:
        self._group = group
        self._C = C
        self.touched: Indices = np.flatnonzero(np.bincount(C.indices, minlength=C.shape[1]))
        """The columns of C that are not zero."""

    def complement(self, equation: Linearization, inverse: bool) -> Complement:
        """C′HC, or with `inverse` C′H⁻¹C."""
        if isinstance(equation, MatrixScaling) and self._by_entries is not None:
            return self._by_entries.complement(equation.W if inverse else equation.W_inverse)
        return self._by_columns(equation.solve if inverse else equation.times)

    def factor(self, equation: SymmetricLinearization, inverse: bool) -> Vector:
        """The scaled columns, as rows. Their inner products are the complement, to more digits."""
        scaled = np.empty((self.touched.size, self._C.shape[0]))
        for batch, images in self._images(lambda columns: equation.half(columns, inverse)):
            scaled[batch] = images
        return scaled

    def _by_columns(self, operator: Callable[[Vector], Vector]) -> Complement:
        """For any cone: K is applied to each column."""
        matrix = np.empty((self.touched.size, self.touched.size))
        for batch, images in self._images(operator):
            matrix[:, batch] = self._rows @ images.T
        return Complement(self.touched[None], matrix[None])

    def _images(self, operator: Callable[[Vector], Vector]) -> Iterator[tuple[slice, Vector]]:
        width = max(1, _BATCH_ENTRIES // self._C.shape[0])
        for first in range(0, self.touched.size, width):
            require_time()
            batch = slice(first, first + width)
            columns = self._columns[batch]
            columns = columns if isinstance(columns, np.ndarray) else columns.toarray()
            images = operator(columns.reshape(-1, *self._group.index.shape))
            yield batch, images.reshape(columns.shape)

    @cached_property
    def _transposed(self) -> Any:
        return sp.csr_array(self._C.T)[self.touched]

    @cached_property
    def _columns(self) -> Any:
        rows = self._transposed
        return rows.toarray() if rows.shape[0] * rows.shape[1] <= _MOST_KEPT else rows

    @cached_property
    def _rows(self) -> Any:
        rows = self._transposed
        return self._columns if rows.nnz > _DENSE_SHARE * rows.shape[0] * rows.shape[1] else rows

    @cached_property
    def _by_entries(self) -> "_MatrixEntries | None":
        """It keeps a matrix for each block, which does not pay if each touches most columns."""
        count, size = self._group.index.shape
        if self.touched.size * count * size <= _MOST_UNSTRUCTURED:
            return None
        entries = _Entries(self._C, count, size)
        if count > 1 and entries.columns.shape[1] ** 2 > 2 * self.touched.size * size:
            return None
        return _MatrixEntries(entries, self._group.cone.rank)


class _Entries:
    """C's entries. Each block numbers the columns that it touches, the fullest first, by `slot`."""

    def __init__(self, C: Sparse, count: int, size: int) -> None:
        entries = C.tocoo()
        self.values: Vector = entries.data
        self.block, self.place = np.divmod(entries.row.astype(np.intp), size)
        keys = self.block * C.shape[1] + entries.col
        pairs, pair, lengths = np.unique(keys, return_inverse=True, return_counts=True)
        block, column = np.divmod(pairs, C.shape[1])
        firsts = np.searchsorted(block, np.arange(count))
        slots = np.empty_like(pairs)
        slots[np.lexsort((-lengths, block))] = np.arange(pairs.size) - firsts[block]
        self.slot = slots[pair]
        # A block with fewer columns than the others repeats one, with no entries.
        padding = column[firsts.clip(max=column.size - 1)]
        self.columns: Indices = np.repeat(padding[:, None], slots.max() + 1, axis=1)
        self.columns[block, slots] = column


class _Rows:
    """The columns from one slot on, as rows over those places in svec that any of them uses."""

    def __init__(self, entries: _Entries, order: int, first: int) -> None:
        chosen = entries.slot >= first
        count, slots = entries.columns.shape
        layout = triangle(order)
        places, place = np.unique(entries.place[chosen], return_inverse=True)
        self.i = layout.rows[places]
        self.j = layout.columns[places]
        self._shape = count, slots - first, places.size
        block = entries.block[chosen]
        slot = entries.slot[chosen] - first
        values = entries.values[chosen] * layout.factors[places][place]
        if values.size > _DENSE_SHARE * np.prod(self._shape):
            self._matrix: Any = np.zeros(self._shape)
            self._matrix[block, slot, place] = values
        else:
            where = block * (slots - first) + slot, block * places.size + place
            shape = count * (slots - first), count * places.size
            self._matrix = sp.csr_array((values, where), shape)

    def times(self, entries: Vector) -> Vector:
        """⟨Cₚ, T⟩ for each slot p, and each T whose entries at (i, j) are a column of `entries`."""
        if isinstance(self._matrix, np.ndarray):
            return np.asarray(self._matrix @ entries)
        count, slots, places = self._shape
        return np.asarray(self._matrix @ entries.reshape(count * places, -1)).reshape(
            count, slots, -1
        )


class _MatrixEntries:
    """⟨Cₚ, WCqW⟩ for semidefinite blocks, without any matrix on svec(X).

    For the fullest columns, WCqW is formed from the rows of W that Cq touches. Among the others,
    only the entries of W ⊗ W that they touch are formed. The split is the one of least work.
    """

    def __init__(self, entries: _Entries, order: int) -> None:
        self._columns = entries.columns
        count, slots = entries.columns.shape
        layout = triangle(order)
        # Each entry of Cq in both triangles, with its row's and its column's place in Cq's support.
        ends = np.array([layout.rows[entries.place], layout.columns[entries.place]])
        owners = entries.slot * count + entries.block
        touched, local = np.unique(owners * order + ends, return_inverse=True)
        within = np.arange(touched.size) - np.searchsorted(touched, touched // order * order)
        local = within[local.reshape(ends.shape)]
        widths = np.zeros(slots, np.intp)
        np.maximum.at(widths, entries.slot, local.max(axis=0) + 1)

        self._full = full = _cheapest_split(entries, order, widths)
        self._all = _Rows(entries, order, 0) if full else None
        self._light = _Rows(entries, order, full) if full < slots else None
        self._batches = []
        values = entries.values / layout.factors[entries.place]
        for batch, chosen in _batches(
            entries.slot, full, max(1, _BATCH_ENTRIES // (count * order**2))
        ):
            shape = count, batch.stop - batch.start, widths[batch].max()
            where = entries.block[chosen], entries.slot[chosen] - batch.start
            support = np.zeros(shape, np.intp)
            small = np.zeros((*shape, shape[-1]))
            for one, other in ((0, 1), (1, 0)):
                support[*where, local[one, chosen]] = ends[one, chosen]
                small[*where, local[one, chosen], local[other, chosen]] = values[chosen]
            self._batches.append((batch, support, small))

    def complement(self, W: Vector) -> Complement:
        count, slots = self._columns.shape
        full = self._full
        matrices = np.empty((count, slots, slots))
        if (light := self._light) is not None:
            half = light.times(kronecker(W, light.i, light.j))
            matrices[:, full:, full:] = light.times(half.mT) / 2
        if (rows := self._all) is not None:
            places = rows.i * W.shape[-1] + rows.j
            blocks = np.arange(count)[:, None, None]
            for batch, support, small in self._batches:
                require_time()
                part = W[blocks, support]
                images = (part.mT @ (small @ part)).reshape(*support.shape[:2], -1)
                matrices[:, :, batch] = rows.times(images.take(places, axis=2).mT)
            matrices[:, :full, full:] = matrices[:, full:, :full].mT
        return Complement(self._columns, matrices)


def _cheapest_split(entries: _Entries, order: int, widths: Indices) -> int:
    """How many of the fullest columns to form WCqW for."""
    count, slots = entries.columns.shape
    last = np.full(order * (order + 1) // 2, -1)
    np.maximum.at(last, entries.place, entries.slot)
    # With h columns taken out, so many places and so many entries are left.
    places = np.append(np.bincount(last[last >= 0], minlength=slots)[::-1].cumsum()[::-1], 0)
    left = np.append(np.bincount(entries.slot)[::-1].cumsum()[::-1], 0)
    light = (_KRONECKER_COST * count * places + left) * places
    each = count * (order**2 * (1 + 2 * _BLAS_COST * widths) + 2 * places[0]) + left[0]
    return int((light + np.append(0, each.cumsum())).argmin())


def _batches(slot: Indices, full: int, width: int) -> Iterator[tuple[slice, Indices]]:
    """Runs of the first `full` slots, each with the entries that it has."""
    order = slot.argsort()
    starts = np.searchsorted(slot[order], np.arange(full + 1))
    for first in range(0, full, width):
        last = min(first + width, full)
        yield slice(first, last), order[starts[first] : starts[last]]
