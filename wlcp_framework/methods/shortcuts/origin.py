"""The answer that needs no iteration."""

from collections.abc import Iterator

import attrs

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.measures import natural_residual


@attrs.frozen
class Origin(FormMethod):
    """The empty problem, and q ≥ 0 with w = 0, are solved by the point nearest to zero."""

    stage = "presolve"

    def suits(self, form: BoxForm, search: Search) -> bool:
        if form.weighted or form.standard:
            return not form.weighted and form.q.min(initial=0.0) >= 0
        return not natural_residual(form, form.origin, form.slack(form.origin), 1.0).any()

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        search.offer(matrix.point_at(matrix.form.origin))
        yield from ()
