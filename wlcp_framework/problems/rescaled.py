"""A problem that has a matrix, in balanced units."""

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Step
from wlcp_framework.linalg.scaling import Scaling, power_of_two
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.box import BoxProblem
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.saddle import SaddleProblem, block_units
from wlcp_framework.problems.sides import Sides
from wlcp_framework.problems.wlcp import StandardProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State, WeightedPath

# Data of a size within this factor of 1 is in no danger of overflow, and is left alone.
_MODERATE = 2.0**60
PLAIN_REGULARIZATION = 1e-11
"""The share of the balanced matrix that goes on the diagonal of the Newton equations."""


def problem_of(form: BoxForm) -> MatrixProblem:
    """A form as a problem whose answer's x is z."""
    return StandardProblem(form) if form.standard else BoxProblem(form)


class UnitChange:
    """Converts iterates, where the rows are multiplied by `rows` and z is divided by `columns`.

    The factors are powers of two, so nothing rounds. With `sides`, an iterate has a distance and a
    multiplier for each of them, and y = z. Without, it has x = z.
    """

    is_identity = False

    def __init__(self, rows: Vector, columns: Vector, sides: Sides | None) -> None:
        self._rows = rows
        if sides is None:
            self._x = columns
            self._s = self._residual = 1 / rows
            self._y = columns[:0]
        else:
            self._x = columns[sides.index]
            self._s = 1 / rows[sides.index]
            self._y = columns
            self._residual = np.concatenate([1 / rows, self._x])
        self._paths: tuple[WeightedPath, WeightedPath] | None = None

    def inward(self, point: Point) -> Point:
        """A point of the original, in these units."""
        if self.is_identity:
            return point
        return Point(point.x / self._x, point.s / self._s, point.y / self._y)

    def outward(self, step: Step) -> Step:
        """A step in these units, as one of the original."""
        if self.is_identity:
            return step
        if isinstance(step, Certificate):
            return attrs.evolve(step, y=step.y * self._rows)
        if isinstance(step, Point):
            return self._point(step)
        if self._paths is None or self._paths[0] is not step.path:
            unit = self._x * self._s
            self._paths = step.path, WeightedPath(step.path.w * unit, step.path.initial * unit)
        point = self._point(step.point)
        residual = step.residual * self._residual
        figures = step.t, step.length, step.iteration
        return State(self._paths[1], point, residual, *figures, quantities=step.quantities)

    def _point(self, point: Point) -> Point:
        return Point(point.x * self._x, point.s * self._s, point.y * self._y)


class Rescaled(UnitChange):
    """A Translation into the units of a scaling."""

    problem: MatrixProblem

    def __init__(
        self, original: MatrixProblem, scaling: Scaling, regularization: float | None
    ) -> None:
        given = original.form
        form = given.balanced if scaling is given.scalings[0] else given.scaled(scaling)
        sides = original.sides if isinstance(original, BoundedProblem) else None
        first = None if sides is None or regularization is not None else form.operator.saddle_block
        if first is not None:
            factors = scaling.rows * block_units(form, first)
            scaling = Scaling(factors, factors)
            form = given.scaled(scaling)
        unit = 1.0
        if not 1 / _MODERATE < (form.working_scale or 1.0) < _MODERATE:
            unit = float(power_of_two(np.array(form.working_scale)))
            form = given.scaled(scaling, unit)
        super().__init__(scaling.rows / unit, scaling.columns * unit, sides)
        self.is_identity = form is given
        if first is not None:
            self.problem = SaddleProblem(form, first)
            return
        share = PLAIN_REGULARIZATION if regularization is None else regularization
        shift = share * form.operator.magnitude
        self.problem = StandardProblem(form, shift) if sides is None else BoxProblem(form, shift)
