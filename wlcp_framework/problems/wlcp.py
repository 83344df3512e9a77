"""The weighted linear complementarity problem."""

import copy
from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.matrix_free import checked_operator, replaced_operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.form import BoxForm, standard_form
from wlcp_framework.problems.form_check import Checked
from wlcp_framework.problems.matrix_problem import MatrixProblem, ShowsForm
from wlcp_framework.problems.starts import level_start, ranked_starts
from wlcp_framework.values.arrays import MatrixLike, Vector, as_vector, as_weights, largest
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.labels import Labels, Layout, names_on
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.result import DEFAULT_TOL, Status

_LAYOUT = Layout(M="~row ~row", q="row", w="row")
_START = Layout(start="row")
# A product that is off by more than this share of its weight is named in the message.
_MISSED_WEIGHT = 0.1


@attrs.frozen(eq=False)
class _Elimination:
    """Removes Δs from the Newton equations, which leaves (M + S/X)Δx = centering/x + r_q."""

    point: Point
    solver: RefinedSolver

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x = self.point.x
        s = self.point.s
        dx = self.solver.solve(centering / x + residual)
        return Direction(dx, (centering - s * dx) / x)


class StandardProblem(ShowsForm, MatrixProblem):
    """The engine's view of a form whose only bounds are z ≥ 0: x is z, and s is Mz + q."""

    @property
    def w(self) -> Vector:
        """The weights."""
        return self.form.w

    @property
    def weights(self) -> Vector:
        return self.form.w

    def residual(self, point: Point) -> Vector:
        """The paper's r_q = s − Mx − q."""
        return point.s - self.form.operator.multiply(point.x) - self.form.q

    def start(self) -> Point:
        return self._starts()[0]

    def restarts(self) -> Iterable[Point]:
        return self._starts()[1:]

    def factorize(self, point: Point) -> _Elimination:
        solver = RefinedSolver(self.form.operator, point.s / point.x, self.regularization or 0.0)
        return _Elimination(point, solver)

    def answer(self, point: Point) -> Point:
        return point

    def admit(self, point: Point) -> Point | None:
        return point if point.x.shape == point.s.shape == self.form.q.shape else None

    def checked_answer(self, point: Point, found: Checked, solved: bool) -> Point:
        if not solved or found.settled is None:
            return Point(found.z, found.slack)
        x = point.x
        on_bounds = x.size and not x[x.argmin()]
        if found.z is not x or on_bounds or not point.is_interior:
            return Point(found.z, found.settled)
        # An iterate that needed no tidying stays interior, so that an engine can go on from it.
        agrees = np.abs(point.s - found.slack) <= DEFAULT_TOL * self.form.terms(point.x)
        return Point(found.z, np.where(agrees & (self.form.w == 0), point.s, found.settled))

    def diagnosis(self, answer: Point, status: Status) -> str | None:
        """The weight that is missed by most, if one is missed outright."""
        w = self.form.w
        if status is not Status.STALLED or not self.form.weighted:
            return None
        products = answer.x * self.form.slack(answer.x)
        i = int(np.where(w > 0, np.abs(products / w - 1), 0.0).argmax())
        if not abs(products[i] / w[i] - 1) > _MISSED_WEIGHT:
            return None
        return (
            f"Row {i} has xs = {products[i]:.3g} where w is {w[i]:.3g}. A weight can be met only "
            "if some feasible point has x > 0 and s > 0 in its row."
        )

    def iterate(self, answer: Point) -> Point:
        size = self.form.size
        return Point(as_vector("start.x", answer.x, size), as_vector("start.s", answer.s, size))

    def start_at(self, x: MatrixLike) -> Point:
        """s is Mx + q where that is positive, so that an engine can begin at any x > 0."""
        x = as_vector("start", x, self.form.size)
        slack = self.form.slack(x)
        return Point(x, np.where(slack > 0, slack, largest(slack) or 1.0))

    def _starts(self) -> tuple[Point, ...]:
        form = self.form
        return ranked_starts(
            form.q, form.w, form.operator.magnitude, self.residual, form.working_scale
        )

    def level_start(self, size: float) -> Point:
        return level_start(self.form.q, self.form.operator.magnitude, size)

    def unknowns(self, point: Point) -> Vector:
        return point.x

    def point_at(self, z: Vector, slack: Vector | None = None) -> Point:
        return Point(z, self.form.slack(z) if slack is None else slack)

    def multipliers(self, point: Point) -> Vector:
        return point.s

    def start_near(self, z: Vector, margin: float) -> Point:
        x = np.maximum(z, margin / self.form.operator.magnitude)
        return Point(x, np.maximum(self.form.slack(z), margin))


class WLCP(EqualByData, StandardProblem):
    """Find x, s ≥ 0 with s = Mx + q and xs = w. With no `w` this is the ordinary LCP.

    M is a list, an array, a SciPy sparse matrix or a LinearOperator. The data is copied.
    """

    _DATA = ("M", "q", "w")

    def __init__(
        self,
        M: "MatrixLike | LinearOperator[Any]",
        q: MatrixLike,
        w: "MatrixLike | None" = None,
        *,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        (M, q, w), self._axes = _LAYOUT.aligned((M, q, w))
        operator = checked_operator(M, linear_solver)
        weights = None if w is None else as_weights("w", w, operator.size)
        self.form = standard_form(operator, as_vector("q", q, operator.size), weights)

    def with_data(
        self,
        q: "MatrixLike | None" = None,
        w: "MatrixLike | None" = None,
        *,
        M: "MatrixLike | LinearOperator[Any] | None" = None,
    ) -> Self:
        """The problem with other data. It keeps the analysis of M, or of a new M's pattern."""
        M, q, w = _LAYOUT.aligned((M, q, w), self._axes, new=False)[0]
        form = self.form
        other = copy.copy(self)
        weights = form.w if w is None else as_weights("w", w, form.size)
        other.form = BoxForm(
            form.operator if M is None else replaced_operator(form.operator, M),
            form.q if q is None else as_vector("q", q, form.size),
            weights,
            form.lower,
            form.upper,
            True,
            form.weighted if w is None else bool(np.count_nonzero(weights)),
        )
        return other

    def start_at(self, x: MatrixLike) -> Point:
        return super().start_at(_START.aligned((x,), self._axes, new=False)[0][0])

    def unknown_names(self) -> Labels | None:
        return names_on(self._axes, "row")

    def __repr__(self) -> str:
        return f"WLCP(n={self.form.size}, {self.structure}, weighted={self.form.weighted})"
