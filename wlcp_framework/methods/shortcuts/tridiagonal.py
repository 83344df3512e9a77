"""The warm start for a long sequence of tridiagonal problems, such as time stepping gives."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.methods.shortcuts.native import KernelMethod
from wlcp_framework.native.loading import kernels, runs_within
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import frozen_vector

# Loading numba takes half a second, which smaller problems seldom repay unless it is asked for.
_LEAST_COMPILED_ORDER = 200
# A step moves a free boundary by one node, and costs a hundredth of one by the general method.
_MOST_STEPS = 50
_BANDS: WeakKeyDictionary[Operator, Vector | None] = WeakKeyDictionary()


@attrs.frozen
class TridiagonalSteps(KernelMethod):
    """Active-set steps on a diagonally dominant matrix, as one iteration."""

    stage = "tridiagonal"

    def suits(self, form: BoxForm, search: Search) -> bool:
        if form.weighted or isinstance(form.operator.matrix, np.ndarray):
            return False
        if search.compiled:
            return _bands(form.operator) is not None
        if (
            form.size < _LEAST_COMPILED_ORDER
            or search.hint is None
            or _bands(form.operator) is None
        ):
            return False
        seconds = search.seconds_left
        return runs_within(seconds, "tridiagonal", "follow_active_set") and runs_within(
            seconds, "check", "sparse_error"
        )

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        z = np.empty(matrix.form.size)
        slack = np.empty(z.size)
        search.compile_check()
        start = form.origin if search.hint is None else matrix.unknowns(search.hint)
        data = _bands(form.operator), form.q, form.lower, form.upper, frozen_vector(start)
        if kernels("tridiagonal").follow_active_set(*data, z, slack, _MOST_STEPS):
            yield matrix.point_at(z, slack)


def _bands(operator: Operator) -> Vector | None:
    """The three diagonals, as LAPACK stores them, if they are all that there is."""
    if operator not in _BANDS:
        matrix = operator.matrix
        bands = None
        if matrix.nnz < 3 * operator.size:
            bands = np.zeros((3, operator.size))
            bands[0, 1:], bands[1], bands[2, :-1] = (matrix.diagonal(k) for k in (1, 0, -1))
        whole = bands is not None and np.count_nonzero(bands) == matrix.nnz
        _BANDS[operator] = bands if whole and operator.dominant else None
    return _BANDS[operator]
