"""Build a small matrix-free problem column by column, so that every method can work on it."""

from collections.abc import Iterator

import attrs

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.rescaled import problem_of
from wlcp_framework.values.result import ADVICE, Certificate, Status


@attrs.frozen
class Explicit(FormMethod):
    """Solves a LinearOperator of order up to 2000 through its entries."""

    stage = ""

    method: Method | None = None

    def suits(self, form: BoxForm, search: Search) -> bool:
        return form.operator.buildable

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = attrs.evolve(
            matrix.form, operator=Operator(in_best_storage(matrix.form.operator.built))
        )
        result = search.solve(problem_of(form), method=self.method)
        search.offer(matrix.point_at(result.x))
        if result.certificate is not None:
            yield Certificate(result.certificate)
        if result.status is Status.STALLED:
            search.give_up(ADVICE[Status.STALLED])
