"""Damped Newton steps on the Fischer–Burmeister equations, in units that follow the iterate."""

from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.nonlinear.method import NonlinearMethod, iterate_at, start_of, system_of
from wlcp_framework.nonlinear.system import System
from wlcp_framework.nonlinear.units import Units, relative_units
from wlcp_framework.values.arrays import Vector, largest

# A step need only beat the worst of this many merits, so it can climb out of a shallow valley.
_MEMORY = 5
_DESCENT = 1e-4
_HALVINGS = 20
_ITERATIONS = 60
# A point is checked once its residual, in relative units, is below this many times tol.
_WORTH_CHECKING = 100.0
# A row whose residual depends on F less than this moves its own unknown alone.
_LEAST_SLOPE = 1e-12
# Levenberg and Marquardt's damping, as a multiple of the squared largest residual.
_DAMPING = 1e-4


@attrs.frozen
class FischerBurmeister(NonlinearMethod):
    """Newton's method on φ(z − lower, F) = 0, where φ(a, b) = a + b − √(a² + b² + 2w).

    With a finite `radius`, no step changes an unknown by more than that many times its size, and
    a positive one is multiplied by exp(Δz/z), as prices and quantities should be. A Newton step
    beyond the radius shows a nearly singular Jacobian, and Levenberg–Marquardt's replaces it.
    """

    stage = "fischer-burmeister"

    radius: float = np.inf

    def iteration_limit(self) -> int:
        return _ITERATIONS

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        search.offer(system.point_at(z))
        recent = deque([(z, system.value(z))], _MEMORY)
        for count in range(self.iteration_limit() + 1):
            f = recent[-1][1]
            units = relative_units(system, z)
            sizes = units.unknowns
            residual, by_z, by_f = _equations(system, z, f, units)
            if count:
                yield from iterate_at(search, z, largest(residual) <= _WORTH_CHECKING * search.tol)
            if search.finished or not residual.any():
                return
            step = _direction(system, z, units, residual, by_z, by_f)
            if largest(step / sizes) > self.radius:
                step = _damped_direction(system, z, units, residual, by_z, by_f)
            bound = max(_merit(system, *earlier, units) for earlier in recent)
            length = min(1.0, self.radius / (largest(step / sizes) or 1.0))
            for _ in range(_HALVINGS):
                trial = self._moved(system, z, length * step, sizes)
                f = system.value(trial)
                if _merit(system, trial, f, units) < (1 - _DESCENT * length) * bound:
                    break
                length /= 2
            else:
                return
            z = trial
            recent.append((z, f))

    def _moved(self, system: System, z: Vector, step: Vector, sizes: Vector) -> Vector:
        if self.radius == np.inf:
            return system.clip(z + step)
        positive = (system.floor >= 0) & (z == sizes)
        return system.clip(np.where(positive, z * np.exp(step / z), z + step))


def _direction(
    system: System, z: Vector, units: Units, residual: Vector, by_z: Vector, by_f: Vector
) -> Vector:
    """Solves by_z·Δz/sizes + by_f·JΔz/terms = −residual, as a system in J + diagonal."""
    flat = (by_f < _LEAST_SLOPE) | (system.lower == system.upper)
    alone = np.where(by_f < _LEAST_SLOPE, -units.unknowns * residual / by_z, 0.0)
    diagonal = np.where(flat, np.inf, by_z / by_f * units.rows / units.unknowns)
    rhs = np.where(flat, 0.0, -units.rows * residual / by_f - system.operator(z).multiply(alone))
    return alone + system.solver(z, diagonal, units.rows / units.unknowns).solve(rhs)


def _damped_direction(
    system: System, z: Vector, units: Units, residual: Vector, by_z: Vector, by_f: Vector
) -> Vector:
    """Minimises ‖residual + Ad‖² + μ‖d‖² over d = Δz/sizes, where A is the residual's Jacobian.

    It solves r + Ad = −residual and μd = A′r, since one dense row would fill A′A.
    """
    sizes = units.unknowns * (system.lower < system.upper)
    A = sp.csr_array(scale_matrix(system.matrix(z), by_f / units.rows, sizes))
    A = A + sp.diags_array(by_z)
    skew = in_best_storage(sp.csr_array(sp.block_array([[None, A], [-A.T, None]])))
    diagonal = np.repeat([1.0, _DAMPING * largest(residual) ** 2], z.size)
    solver = RefinedSolver(Operator(skew, system.linear_solver), diagonal)
    return sizes * solver.solve(np.concatenate([-residual, np.zeros(z.size)]))[z.size :]


def _merit(system: System, z: Vector, f: Vector, units: Units) -> float:
    return float(np.linalg.norm(_equations(system, z, f, units)[0]))


def _equations(system: System, z: Vector, f: Vector, units: Units) -> tuple[Vector, Vector, Vector]:
    """Billups's φ(z − lower, −φ(upper − z, −F)), and its slopes in z and in F, all in units."""
    w = system.w / units.unknowns / units.rows
    inner, by_upper, by_f = _phi((system.upper - z) / units.unknowns, -f / units.rows, w)
    outer, by_lower, by_inner = _phi((z - system.lower) / units.unknowns, -inner, w)
    return outer, by_lower + by_inner * by_upper, by_inner * by_f


def _phi(a: Vector, b: Vector, w: Vector) -> tuple[Vector, Vector, Vector]:
    """φ and its slopes in a and b. Where a is infinite, φ is b."""
    bounded = a < np.inf
    root = np.sqrt(a * a + b * b + 2 * w) + 1e-300
    total = a + b
    value = np.where(total > 0, 2 * (a * b - w) / (total + root), total - root)
    return np.where(bounded, value, b), np.where(bounded, 1 - a / root, 0.0), 1 - b / root
