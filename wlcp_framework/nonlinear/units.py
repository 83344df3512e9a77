"""Units for a nonlinear problem, read from its linearisation at a point."""

from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import power_of_two, row_maxima, scale_matrix
from wlcp_framework.nonlinear.function import not_beyond
from wlcp_framework.nonlinear.system import System
from wlcp_framework.problems.rescaled import UnitChange
from wlcp_framework.values.arrays import Mask, Matrix, Vector, largest, times

# An unknown's size is its magnitude, and at least this share of its usual one.
_LEAST_SIZE = 0.1


class Units(NamedTuple):
    """The size of each unknown, and of each row's terms."""

    unknowns: Vector
    rows: Vector


def relative_units(system: System, z: Vector, least: float = _LEAST_SIZE) -> Units:
    """The sizes at z, which are |z| and |J||z| where no entry of z is near zero."""
    usual = not_beyond(system.function.usual, system.columns * z) / system.columns
    sizes = np.maximum(np.abs(z), least * usual)
    terms = system.operator(z).bound_terms(sizes)
    return Units(sizes, np.where(terms > 0, terms, np.abs(system.value(z)) + 1.0))


class InUnits(UnitChange):
    """A Translation into other units."""

    def __init__(self, system: System, rows: Vector, columns: Vector) -> None:
        super().__init__(rows, columns, system.sides)
        self.problem = system.in_units(rows, columns)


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
