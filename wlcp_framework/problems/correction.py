"""The Newton correction of a point that is within bounds, in balanced units."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.problems.data_sizes import group_maxima
from wlcp_framework.values.arrays import EPSILON, Mask, Vector, largest

# Shifts of the diagonal, as shares of the balanced matrix. The first leaves an ill-conditioned
# system as it is, and the second gives the least-squares solution of a singular one.
_SHIFTS = (1e-18, 1e-9)
# The correction may push a degenerate unknown onto its bound, or free one, this many times.
_ACTIVE_SET_ROUNDS = 3


def newton_corrections(
    balanced: Operator, units: Scaling, curvature: Vector, residual: Vector, room: Vector
) -> Iterator[Vector]:
    """Steps Δz that solve (M + diag(curvature))Δz = −residual in the rows that are not held.

    `balanced` is M in these units. Each step stays between the rows of `room`: lower − z and
    upper − z.
    """
    for shift in _SHIFTS:
        step = np.zeros(residual.size)
        remaining = residual
        held = pressed(step, remaining, room)
        for _ in range(_ACTIVE_SET_ROUNDS):
            diagonal = np.where(held, np.inf, curvature * units.rows * units.columns)
            try:
                solver = RefinedSolver(balanced, diagonal, shift * balanced.magnitude)
            except np.linalg.LinAlgError:
                break
            unbounded = step - units.columns * solver.solve(units.rows * remaining * ~held)
            step = np.clip(unbounded, *room)
            yield step
            change = balanced.multiply(step / units.columns) / units.rows
            remaining = residual + change + curvature * step
            following = pressed(step, remaining, room)
            if np.array_equal(following, held):
                break
            held = following


def pressed(step: Vector, slack: Vector, room: Vector) -> Mask:
    """The unknowns that a step leaves on the bound to which their slack pushes them."""
    return np.asarray(step == np.where(slack > 0, room[0], room[1]))


def relative_step(
    step: Vector, z: Vector, distance: Vector, weighted: Mask, operator: Operator, units: Scaling
) -> float:
    """|Δz|, less the rounding of z, over z's distance from its bounds.

    That is entry by entry where there is a weight, and elsewhere over each independent part.
    """
    in_part = units.columns * group_maxima(distance / units.columns, operator.parts)
    excess = np.abs(step) - EPSILON * np.abs(z)
    moved = ~(excess <= 0)
    return largest(excess[moved] / np.where(weighted, distance, in_part)[moved])
