"""The complementarity problem with lower and upper bounds."""

import copy
from typing import Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.matrix_free import checked_operator, replaced_operator
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.form import box_form
from wlcp_framework.problems.matrix_problem import ShowsForm
from wlcp_framework.values.arrays import MatrixLike, Vector, as_bounds, as_vector
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.labels import Labels, Layout, names_on
from wlcp_framework.values.point import Point

_LAYOUT = Layout(M="~row ~row", q="row", lower="row", upper="row")
_START = Layout(start="row")


class BoxProblem(ShowsForm, BoundedProblem):
    """A form with any bounds, whose answer's x is z."""

    @property
    def lower(self) -> Vector:
        """The lower bounds."""
        return self.form.lower

    @property
    def upper(self) -> Vector:
        """The upper bounds."""
        return self.form.upper


class BoxLCP(EqualByData, BoxProblem):
    """Find x with x = clip(x − (Mx + q), lower, upper). A result's s is Mx + q.

    M is as for a WLCP. A bound may be infinite, equal to the other, or one number for all entries.
    None is no bound.
    """

    _DATA = ("M", "q", "lower", "upper")

    def __init__(
        self,
        M: "MatrixLike | LinearOperator[Any]",
        q: MatrixLike,
        lower: "MatrixLike | None",
        upper: "MatrixLike | None",
        *,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        (M, q, lower, upper), self._axes = _LAYOUT.aligned((M, q, lower, upper))
        operator = checked_operator(M, linear_solver)
        size = operator.size
        bounds = as_bounds(lower, upper, size)
        super().__init__(box_form(operator, as_vector("q", q, size), np.zeros(size), *bounds))

    def with_data(
        self,
        q: "MatrixLike | None" = None,
        lower: "MatrixLike | None" = None,
        upper: "MatrixLike | None" = None,
        *,
        M: "MatrixLike | LinearOperator[Any] | None" = None,
    ) -> Self:
        """As for a WLCP. Here None keeps a bound, and an infinity removes it."""
        M, q, lower, upper = _LAYOUT.aligned((M, q, lower, upper), self._axes, new=False)[0]
        form = self.form
        other = copy.copy(self)
        other.form = box_form(
            form.operator if M is None else replaced_operator(form.operator, M),
            form.q if q is None else as_vector("q", q, form.size),
            form.w,
            *as_bounds(
                form.lower if lower is None else lower,
                form.upper if upper is None else upper,
                form.size,
            ),
        )
        return other

    def start_at(self, x: MatrixLike) -> Point:
        return super().start_at(_START.aligned((x,), self._axes, new=False)[0][0])

    def unknown_names(self) -> Labels | None:
        return names_on(self._axes, "row")

    def __repr__(self) -> str:
        return f"BoxLCP(n={self.form.size}, {self.structure})"
