"""The answer that needs no iteration."""

from collections.abc import Iterator

import attrs

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.restarts import NEAR_HINT_ERROR
from wlcp_framework.methods.on_form import FormMethod, hinted, matrix_of
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.measures import natural_residual, whole_error
from wlcp_framework.values.arrays import largest


@attrs.frozen
class Origin(FormMethod):
    """The empty problem, and q ≥ 0 with w = 0, are solved by the point nearest to zero."""

    stage = "presolve"

    def suits(self, form: BoxForm, search: Search) -> bool:
        if form.weighted:
            return False
        if form.standard:
            solves = form.q.item(form.q.argmin()) >= 0 if form.size else True
        else:
            solves = not natural_residual(form, form.origin, form.slack(form.origin), 1.0).any()
        return solves and not _starts_elsewhere(form, search)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        search.offer(matrix.point_at(matrix.form.origin))
        yield from ()


def _starts_elsewhere(form: BoxForm, search: Search) -> bool:
    """Whether the user's start lies beside another solution, which is then the one to give."""
    matrix = matrix_of(search)
    if matrix is None or (z := hinted(search, matrix)) is None:
        return False
    away = form.operator.magnitude * largest(z - form.origin) > NEAR_HINT_ERROR * form.scale
    return away and whole_error(form, z, form.slack(z)) < NEAR_HINT_ERROR
