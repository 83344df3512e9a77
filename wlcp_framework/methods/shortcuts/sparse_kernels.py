"""A compiled interior-point method for sparse matrices that are symmetric up to signs."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.on_form import hinted
from wlcp_framework.methods.shortcuts.native import KernelMethod
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.halt import SPARSE_PACE, require_time

# A factor is heavy beyond this many operations for each of its entries.
_HEAVY_WORK_PER_ENTRY = 400
# Beyond these, a better order and more threads repay the NumPy path.
_MOST_ENTRIES = 5e7
_MOST_OPERATIONS = 5e10
_DENSE_ORDER = 300
# Control comes back after about this many operations, for the clock and Ctrl-C.
_OPERATIONS_PER_CALL = 2e8
_MOST_ITERATIONS = 80


@attrs.frozen
class SparseKernels(KernelMethod):
    """Mehrotra's method and a polish, on one pattern whose values are refilled in place.

    Args:
        heavy: It takes only the problems with heavy factors, which products may solve far sooner,
            or else only the others.
    """

    heavy: bool = False
    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        held_sparse = form.size <= _DENSE_ORDER or not isinstance(form.operator.matrix, np.ndarray)
        return search.compiled and held_sparse and not (search.resumed or form.weighted)

    def iteration_limit(self) -> int:
        return _MOST_ITERATIONS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        saddle, start, finish = map(kernels, ("saddle", "saddle_start", "saddle_polish"))
        form = matrix.form
        (starts, columns, entries) = form.operator.compressed
        starts = starts.astype(np.int64)
        columns = columns.astype(np.int64)
        signs = saddle.symmetrizing_signs(starts, columns, entries)
        shared = form.operator.by_pattern
        if signs.size and __name__ not in shared:
            shared[__name__] = _Analysis(starts, columns)
        if (
            not signs.size
            or not (analysis := shared[__name__]).usable
            or analysis.heavy != self.heavy
        ):
            return
        search.enter("sparse kernels")
        search.check_limits()
        require_time(analysis.operations / SPARSE_PACE)
        pattern = analysis.pattern(starts, columns)
        stride = max(1, int(_OPERATIONS_PER_CALL / analysis.operations))
        problem = saddle.balanced(pattern, entries, signs, form.q, form.lower, form.upper)
        order = pattern.order
        units = problem.units
        z = np.zeros(form.size)
        noise = np.zeros(form.size)
        if form.has_noisy_data and form.noise is not None:
            noise = form.noise[order] * units

        def unknowns() -> Vector:
            given = np.empty(form.size)
            given[order] = units * z
            return given

        if (hint := hinted(search, matrix)) is not None:
            z[:] = hint[order] / units
            if finish.polish(pattern, problem, noise, search.tol, z, np.zeros(form.size)):
                yield matrix.point_at(unknowns())
        iterate = start.begin(pattern, problem)
        tried = np.inf
        left = _MOST_ITERATIONS
        while left:
            most = int(min(search.unwatched_iterations, stride, left))
            count, error, tried = finish.follow(
                pattern, problem, iterate, noise, search.tol, most, tried, z
            )
            if not error < np.inf:
                return
            search.count(count - 1)
            yield matrix.point_at(unknowns())
            left = left - count if error >= finish.SPENT else 0


class _Analysis:
    """A pattern's order and the cost of an iteration. The factor is laid out only if it is used."""

    def __init__(self, starts: Indices, columns: Indices) -> None:
        *_, counts = self._fill = kernels("ldl").count_fill(starts, columns)
        entries = int(counts.sum())
        operations = float(counts @ counts)
        self.usable = entries <= _MOST_ENTRIES and operations <= _MOST_OPERATIONS
        self.heavy = operations > _HEAVY_WORK_PER_ENTRY * max(entries, 1e5)
        self.operations = operations + 30 * entries + 30
        self._pattern: Any = None

    def pattern(self, starts: Indices, columns: Indices) -> Any:
        if self._pattern is None:
            self._pattern = kernels("ldl").lay_out(starts, columns, *self._fill)
        return self._pattern
