"""Sparse LDL′ of a quasi-definite matrix, whose pivots' signs are known beforehand.

The pattern is analysed once. A factorisation then only refills the values, column by column. A
column gathers the updates of the single columns before it, and panels have handed theirs on.
"""

from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.native.jit import kernel
from wlcp_framework.native.ordering import minimum_degree
from wlcp_framework.native.panels import (
    ONE,
    Places,
    eliminate,
    find_panels,
    safe_pivot,
    update_later_columns,
)
from wlcp_framework.values.arrays import Indices, Vector

# A run of this many adjacent rows in a column is worth a loop of vector instructions.
_LEAST_VECTOR_RUN = np.uint32(12)


class Pattern(NamedTuple):
    """A symmetric pattern in its order of elimination, and the pattern of its factor."""

    order: Indices
    starts: Places
    columns: Places
    sources: Places
    """Where each entry stands in the matrix as it was given."""
    column_starts: Places
    rows: Places
    """The factor's rows, column by column."""
    row_starts: Places
    links: Places
    """The factor's single columns, row by row."""
    runs: Places
    """Where in each column the rows begin to be adjacent."""
    firsts: Places
    lasts: Places
    """The panels, as `find_panels` gives them."""


@kernel
def count_fill(starts: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
    """An order, its elimination tree, and the number of entries in each column of the factor."""
    order = minimum_degree(starts, columns)
    n = order.size
    place = np.empty(n, np.int64)
    parent = np.full(n, -1)
    seen = np.full(n, -1)
    counts = np.zeros(n, np.int64)
    for k in range(n):
        place[order[k]] = k
    for k in range(n):
        seen[k] = k
        for column in columns[starts[order[k]] : starts[order[k] + 1]]:
            j = place[column]
            while j < k and seen[j] != k:
                parent[j] = k if parent[j] < 0 else parent[j]
                counts[j] += 1
                seen[j] = k
                j = parent[j]
    return order, parent, counts


@kernel
def lay_out(
    starts: Indices, columns: Indices, order: Indices, parent: Indices, counts: Indices
) -> Pattern:
    """The permuted pattern, with each row's columns in order, and the factor's."""
    n = order.size
    place = np.empty(n, np.int64)
    seen = np.full(n, -1)
    own = np.zeros(n + 1, np.uint32)
    column_starts = np.zeros(n + 1, np.uint32)
    row_starts = np.zeros(n + 1, np.uint32)
    for k in range(n):
        place[order[k]] = k
        own[k + 1] = own[k] + starts[order[k] + 1] - starts[order[k]]
        column_starts[k + 1] = column_starts[k] + counts[k]
    permuted = np.empty(columns.size, np.uint32)
    sources = np.empty(columns.size, np.uint32)
    rows = np.empty(column_starts[n], np.uint32)
    firsts, lasts = find_panels(parent, counts)
    filled = own.copy()
    ends = column_starts.copy()
    runs = column_starts.copy()
    for k in range(n):
        seen[k] = k
        row_starts[k + 1] = row_starts[k]
        for source in range(starts[order[k]], starts[order[k] + 1]):
            j = place[columns[source]]
            # Its mirror image, so in order.
            permuted[filled[j]] = k
            sources[filled[j]] = source
            filled[j] += ONE
            while j < k and seen[j] != k:
                if ends[j] > column_starts[j] and rows[ends[j] - ONE] != k - 1:
                    runs[j] = ends[j]
                rows[ends[j]] = k
                ends[j] += ONE
                row_starts[k + 1] += firsts[j] == n
                seen[j] = k
                j = parent[j]
    filled = row_starts.copy()
    links = np.empty(row_starts[n], np.uint32)
    for j in range(n):
        for p in range(column_starts[j], column_starts[j + 1] if firsts[j] == n else 0):
            k = rows[p]
            links[filled[k]] = j
            filled[k] += ONE
    factor = column_starts, rows, row_starts, links, runs, firsts, lasts
    return Pattern(order, own, permuted, sources, *factor)


@kernel
def factorize(
    pattern: Pattern,
    entries: Vector,
    signs: Vector,
    diagonal: Vector,
    factor: Vector,
    inverses: Vector,
) -> None:
    """Factorise entries + diag(signs·diagonal) into `factor` and the pivots' `inverses`."""
    starts = pattern.starts
    columns = pattern.columns
    rows = pattern.rows
    links = pattern.links
    tops = pattern.column_starts
    row_starts = pattern.row_starts
    runs = pattern.runs
    L = factor
    n = signs.size
    firsts = pattern.firsts
    room = np.zeros((3, n))
    ends = np.empty(2 * n, np.uint32)
    column = room[0]
    pivots = room[1]
    terms = room[2]
    places = ends[n:]
    for i in range(L.size):
        L[i] = 0.0
    for k in range(np.uint32(n)):
        entry = np.uint64(starts[k + ONE])
        ends[k] = tops[k]
        while entry > starts[k] and columns[entry - ONE] >= k:
            entry -= np.uint64(1)
            column[columns[entry]] = entries[entry]
        own = column[k] + signs[k] * diagonal[k]
        column[k] = 0.0
        pivot = pivots[k] + own
        size = terms[k] + abs(own)
        for link in range(row_starts[k], row_starts[k + ONE]):
            j = links[link]
            top = ends[j] + ONE
            bottom = np.uint64(tops[j + ONE])
            share = L[ends[j]]
            value = share * pivots[j]
            ends[j] = top
            run = max(np.uint64(runs[j]), np.uint64(top))
            pivot -= share * value
            size += abs(share * value)
            scattered = run if run + _LEAST_VECTOR_RUN <= bottom else bottom
            for p in range(np.uint64(top), scattered):
                column[rows[p]] -= L[p] * value
            if scattered < bottom:
                first = np.uint64(rows[run])
                for p in range(bottom - run):
                    column[first + p] -= L[run + p] * value
        alone = firsts[k] == n
        pivots[k] = safe_pivot(pivot, size, signs[k]) if alone else pivot
        terms[k] = size
        scale = 1 / pivots[k] if alone else 1.0
        for p in range(tops[k], tops[k + ONE]):
            L[p] = (L[p] + column[rows[p]]) * scale
            column[rows[p]] = 0.0
        if not alone and (k + 1 == n or firsts[k + ONE] != firsts[k]):
            panel: tuple[Any, Any] = np.int64(firsts[k]), np.int64(k + 1)
            eliminate(tops, L, pivots, terms, signs, *panel)
            update_later_columns(tops, rows, pattern.lasts, L, pivots, terms, *panel, places)
    for i in range(n):
        inverses[i] = 1 / pivots[i]


@kernel
def substitute(pattern: Pattern, factor: Vector, inverses: Vector, b: Vector) -> None:
    """Replace b by the solution of the system that was factorised."""
    starts = pattern.column_starts
    rows = pattern.rows
    for j in range(b.size):
        value = b[j]
        for p in range(starts[j], starts[j + 1]):
            b[rows[p]] -= factor[p] * value
    for j in range(b.size - 1, -1, -1):
        total = b[j] * inverses[j]
        for p in range(starts[j], starts[j + 1]):
            total -= factor[p] * b[rows[p]]
        b[j] = total
