"""The base of methods that run a compiled kernel, and the one for small dense problems."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.methods.rays import worth_ending_on
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.point import frozen_vector

DENSE_ORDER = 1000
"""Above this order, LAPACK's blocked routines and sparse factors outrun the kernels' loops."""
_MOST_SPARSE_ORDER = 320
"""Up to this order, pivoting on a dense copy of a sparse matrix beats analysing its pattern."""
MULTIPLICATIONS_PER_SECOND = 2e9
"""A slow machine's rate, by which the time that is left becomes a kernel's budget."""


class KernelMethod(FormMethod):
    """It reads the matrix's entries, so it stands aside where the user brought linear algebra."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        matrix: Any = search.problem
        if not getattr(matrix, "form_suffices", False):
            return False
        operator = matrix.form.operator
        usable = operator.solver is None and operator.entries is not None and operator.size > 0
        return usable and self.suits(matrix.form, search)

    def steps(self, search: Search) -> Iterator[Step]:
        matrix: Any = search.problem
        return self.steps_on(matrix, search)


@attrs.frozen
class DenseKernels(KernelMethod):
    """Block pivoting, Lemke's method and an interior path, compiled. Each is one iteration."""

    stage = "dense kernels"

    def suits(self, form: BoxForm, search: Search) -> bool:
        dense = type(form.operator.matrix) is np.ndarray
        return search.compiled and form.size <= (DENSE_ORDER if dense else _MOST_SPARSE_ORDER)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        dense = kernels("dense")
        form = matrix.form
        hint = search.hint
        M = frozen_vector(as_dense(form.operator.matrix))
        stage = dense.NEWTON if hint is None else dense.WARM
        while stage < dense.STAGES:
            answer = np.zeros((dense.HEIGHT, len(M)))
            if hint is not None:
                answer[dense.Z] = matrix.unknowns(hint)
            effort = search.seconds_left * MULTIPLICATIONS_PER_SECOND
            stage, _, _, found = dense.attempt(
                M, form.q, form.w, form.lower, form.upper, answer, stage, search.tol, effort
            )
            answer.setflags(write=False)
            if found != dense.SOLUTION and answer[dense.Y].any():
                yield from worth_ending_on(form, answer[dense.Y])
            yield matrix.point_at(answer[dense.Z], answer[dense.SLACK])
