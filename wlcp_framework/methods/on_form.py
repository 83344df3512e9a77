"""The base of methods that work on a problem's matrix form."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError


def matrix_of(search: Search) -> MatrixProblem | None:
    """The matrix form of the search's problem, if it offers one."""
    matrix = search.problem.matrix_form()
    return matrix if isinstance(matrix, MatrixProblem) else None


def scalable(search: Search) -> MatrixProblem | None:
    """The problem, if nothing of the user's would be lost by working on its form in its place."""
    problem: Any = search.problem
    return problem if getattr(problem, "form_suffices", False) else None


def uses_our_linear_algebra(problem: Any) -> bool:
    """Whether it has a matrix form, and the user brought no `factorize` and no linear solver."""
    return getattr(problem, "form_suffices", False) and problem.linear_solver is None


def hinted(search: Search, matrix: MatrixProblem) -> Vector | None:
    """The hint's unknowns, within their bounds."""
    hint = search.hint
    return None if hint is None else matrix.form.clip(matrix.unknowns(hint))


class FormMethod(Method):
    """It applies where the problem has a matrix form that suits it."""

    __slots__ = ()

    def applies(self, search: Search) -> bool:
        matrix = matrix_of(search)
        return matrix is not None and self.suits(matrix.form, search)

    def steps(self, search: Search) -> Iterator[Step]:
        if (matrix := matrix_of(search)) is None:
            raise InputError(f"{type(self).__name__} needs a problem with a matrix form")
        return self.steps_on(matrix, search)

    def suits(self, form: BoxForm, search: Search) -> bool:
        """Whether it is worth trying on this form."""
        return True

    @abstractmethod
    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        """As `steps`. `matrix.point_at(z)` makes a point of the form's unknowns."""
