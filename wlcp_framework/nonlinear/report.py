"""What a modeller wants to be told about a point, by name."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.nonlinear.check import confirmed_errors
from wlcp_framework.nonlinear.function import Function
from wlcp_framework.nonlinear.residual import SHIFT, kept_factors, scrambled
from wlcp_framework.nonlinear.system import System
from wlcp_framework.values.arrays import Indices, Mask, Vector, largest
from wlcp_framework.values.labels import listed

_WORST_ROWS = 3
_MOST_NAMED = 10
# J is singular along a direction that changes no row by more than this share of its terms.
_SINGULAR = 1e-7
# In each row, what the moving unknowns add must also cancel to this share, which it does not where
# they are only small beside the others.
_MOST_UNCANCELLED = 0.1
# Below this share of a row's terms, what they add is rounding.
_ROUNDING_SHARE = 1e-12
# A solve with a singular matrix grows by about 1/SHIFT, or by less if it does not pivot.
_MOST_GROWTH = 1e-4 / SHIFT
# F is probed at this relative distance h, where along a curve of solutions it changes by O(h²).
_PROBE = 1e-4
_MOST_CURVATURE = 100.0
# An unknown moves if its relative change is above this share of the largest.
_LEAST_MOVE = 1e-4


def worst_rows(system: System, z: Vector) -> str:
    """The rows that are furthest from holding, beside their terms."""
    function = system.function
    f = function.value(z)
    errors = np.nan_to_num(confirmed_errors(function, system.w, z), nan=np.inf)
    worst = [i for i in np.argsort(-errors, kind="stable")[:_WORST_ROWS].tolist() if errors[i] > 0]
    rows = (f"F[{function.name(i)}] = {f[i]:.3g} at x = {z[i]:.3g}" for i in worst)
    return f"The worst rows: {'; '.join(rows)}." if worst else ""


def derivatives_at(function: Function, z: Vector) -> list[str]:
    """The Jacobian's empty rows and columns, and its largest and smallest entries."""
    J = sp.coo_array(function.jacobian(z))
    varies = function.lower < function.upper
    kept = np.flatnonzero(varies[J.row] & varies[J.col] & (J.data != 0))
    lines = []
    for kind, places, name in (
        ("rows", J.row, function.name),
        ("columns", J.col, function.unknown),
    ):
        if (empty := np.setdiff1d(np.flatnonzero(varies), places[kept])).size:
            lines.append(f"Empty {kind} of the Jacobian: {_named(name, empty)}.")
    if kept.size:
        sizes = np.abs(J.data[kept])
        most, least = (
            f"{J.data[k]:.3g}, of F[{function.name(J.row[k])}] in x[{function.unknown(J.col[k])}]"
            for k in kept[[sizes.argmax(), sizes.argmin()]]
        )
        lines.append(f"The largest derivative is {most}; the smallest is {least}.")
    return lines


def free_unknowns(system: System, z: Vector) -> str:
    """If a solution is not isolated, which unknowns can move. Those on a bound stay there."""
    try:
        moving = _moving(system, z)
    except np.linalg.LinAlgError:
        return ""
    if not np.count_nonzero(moving):
        return ""
    names = _named(system.function.unknown, np.flatnonzero(moving))
    return f"The answer is not isolated: {names} can move together, and every row still holds."


def _moving(system: System, z: Vector) -> Mask:
    """Inverse iteration finds the direction in which J is flattest, and F must bear it out."""
    if _is_well_conditioned(system.function, z):
        return np.zeros(z.size, bool)
    room = np.minimum(z - system.floor, system.ceiling - z)
    operator = system.operator(z)
    sizes = np.maximum(np.abs(z), _PROBE * system.function.typical)
    free: Mask = (room > _PROBE * sizes) & (system.w == 0)
    if not free.any():
        return free
    terms = operator.bound_terms(sizes)
    scales = np.where(terms > 0, terms, 1.0)
    solve = RefinedSolver(operator, np.where(free, SHIFT * scales / sizes, np.inf)).solve
    direction = scrambled(z.size)
    for _ in range(2):
        direction = free * solve(free * scales * direction) / sizes
        direction /= largest(direction)
    step = _PROBE * sizes * direction
    counted = free | (system.w > 0)
    moving: Mask = np.abs(direction) > _LEAST_MOVE
    slope = np.abs(operator.multiply(step))
    added = operator.bound_terms(np.abs(step) * moving)
    cancels = slope <= _MOST_UNCANCELLED * added + _ROUNDING_SHARE * _PROBE * scales
    flat = (slope <= _SINGULAR * _PROBE * scales) & (cancels | (added == 0))
    if not flat[counted].all():
        return np.zeros_like(free)
    change = np.abs(system.value(z + step) - system.value(z))
    stays = (change <= _MOST_CURVATURE * _PROBE**2 * terms)[counted].all()
    # A row that only just holds its unknown on a bound must not change its sign.
    f = system.value(z)
    after = np.where(z == system.upper, -1.0, 1.0) * (f + operator.multiply(step))
    allowed = (after >= -_SINGULAR * _PROBE * scales)[~counted & (system.lower < system.upper)]
    return moving & bool(stays and allowed.all())


def _is_well_conditioned(function: Function, z: Vector) -> bool:
    """Whether the factors that the check left at z show it, by two steps of inverse iteration."""
    factors = kept_factors(function)
    if factors is None or factors.units is None or np.count_nonzero(factors.z != z):
        return False
    free = ~factors.held
    direction = free * scrambled(z.size)
    for _ in range(2):
        side = direction / (largest(direction) or 1.0) / factors.units.rows
        direction = free * factors.solve(side) / factors.units.columns
    return largest(direction) < _MOST_GROWTH


def _named(name: Callable[[int], str], indices: Indices) -> str:
    names = [name(i) for i in indices[:_MOST_NAMED].tolist()]
    return listed(names + [""] * (indices.size - len(names)), quoted=False, most=_MOST_NAMED)
