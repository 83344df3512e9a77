"""Units for a nonlinear problem, read from its linearisation at a point."""

from typing import Any

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import power_of_two, row_maxima, scale_matrix
from wlcp_framework.nonlinear.system import System
from wlcp_framework.values.arrays import Mask, Matrix, Vector, largest, times
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import WeightedPath


class InUnits:
    """A Translation into other units."""

    def __init__(self, system: System, rows: Vector, columns: Vector) -> None:
        self.problem = system.in_units(rows, columns)
        index = system.sides.index
        self._x = columns[index]
        self._s = 1 / rows[index]
        self._y = columns
        self._residual = np.concatenate([1 / rows, self._x])

    def inward(self, point: Point) -> Point:
        """A point of the original, in these units."""
        if not point.y.size:
            return self.problem.point_at(point.x / self._y)
        return Point(point.x / self._x, point.s / self._s, point.y / self._y)

    def outward(self, step: Step) -> Step:
        """A step in these units, as one of the original."""
        if isinstance(step, Certificate):
            return step
        point = step if isinstance(step, Point) else step.point
        point = point if point.y.size else self.problem.point_at(point.x)
        point = Point(point.x * self._x, point.s * self._s, point.y * self._y)
        if isinstance(step, Point):
            return point
        unit = self._x * self._s
        path = WeightedPath(step.path.w * unit, step.path.initial * unit)
        return attrs.evolve(step, path=path, point=point, residual=step.residual * self._residual)


def orientation(J: Matrix, equations: Mask) -> Vector:
    """An equation has no sign of its own, so it gets the one that brings F nearer to monotone."""
    entries: Any = J
    diagonal = J.diagonal()
    coupling = (entries * entries.T).sum(axis=1)
    return np.where(equations & np.where(diagonal != 0, diagonal < 0, coupling > 0), -1.0, 1.0)


def by_entries(system: System, z: Vector) -> InUnits:
    """Units in which the Jacobian's entries are alike."""
    J = system.matrix(z)
    scaling = Operator(J).scalings[-1]
    top = largest(row_maxima(scale_matrix(J, scaling.rows, scaling.columns))) or 1.0
    return InUnits(system, scaling.rows / power_of_two(np.array(top)), scaling.columns)


def by_sizes(system: System, z: Vector) -> InUnits:
    """Units in which each unknown and each row's terms are about 1, even where F is flat."""
    J = Operator(system.matrix(z)).magnitudes
    f = np.abs(system.value(z))
    columns = np.maximum(np.abs(z), np.abs(system.function.x0) / system.columns)
    # An unknown that is zero gets the size at which it would matter to some row.
    terms = f + times(J, columns)
    reach = times(J.T, np.where(terms > 0, 1 / terms, 0.0))
    columns = np.where(columns > 0, columns, np.where(reach > 0, 1 / reach, 1.0))
    terms = f + times(J, columns)
    signs = orientation(system.matrix(z), np.isinf(system.lower) & np.isinf(system.upper))
    rows = signs / power_of_two(np.where(terms > 0, terms, 1.0))
    return InUnits(system, rows, power_of_two(columns))
