"""A fallback for any matrix: Newton's method on a smoothed z = clip(z − (Mz + q)/m)."""

import numpy as np

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import guess_at, polish
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Vector, largest

_STEPS = 50
_REGULARIZATION = 1e-10
# The smoothing is kept at this share of the residual's root mean square.
_SMOOTHING = 0.5
# A step need only beat the worst of this many residuals, so it can climb out of a shallow valley.
_MEMORY = 5
_HALVINGS = 20
# Each seeded restart is cheap on a small problem and rarely helps a large one.
_RESTART_UNKNOWNS = 600
_MOST_RESTARTS = 12


def smoothing_newton(space: Workspace) -> None:
    """From the best point so far, from the origin, and then from seeded random points."""
    form, search = space.form, space.search
    space.run.enter("smoothing")
    unit, random = (form.scale or 1.0) / form.operator.magnitude, np.random.default_rng(0)
    starts = [space.inward(search.best), form.origin]
    for _ in range(min(_MOST_RESTARTS, _RESTART_UNKNOWNS // form.size)):
        size = unit * 10 ** random.uniform(-1, 1.5)
        starts.append(form.clip(form.origin + size * random.standard_normal(form.size)))
    for z in starts:
        if not search.solved:
            polish(space, guess_at(form, _descend(space, z, unit)))


def _descend(space: Workspace, z: Vector, smoothing: float) -> Vector:
    form, m = space.form, space.form.operator.magnitude
    norms: list[float] = []
    for _ in range(_STEPS):
        space.run.check_limits()
        spread = np.linalg.norm(_residual(form, z, 0.0)[0]) / form.size**0.5
        smoothing = min(smoothing, _SMOOTHING * float(spread))
        residual, slope = _residual(form, z, smoothing)
        norms.append(float(np.linalg.norm(residual)))
        # The Jacobian is (slope/m)·(M + m·(1 − slope)/slope). A flat row moves its unknown alone.
        flat = slope < 1e-14
        alone = np.where(flat, -residual, 0.0)
        try:
            diagonal = np.where(flat, np.inf, m * (1 - slope) / slope)
            solver = RefinedSolver(form.operator, diagonal, _REGULARIZATION * m)
        except np.linalg.LinAlgError:
            break
        rhs = np.where(flat, 0.0, -m * residual / slope) - form.operator.multiply(alone)
        step = _backtracked(form, z, alone + solver.solve(rhs), smoothing, max(norms[-_MEMORY:]))
        if step is None:
            break
        z = z + step
        space.offer(form.clip(z))
        space.count(z)
        if space.search.solved or largest(step) <= 1e-14 * largest(z):
            break
    return z


def _backtracked(
    form: BoxForm, z: Vector, step: Vector, smoothing: float, bound: float
) -> Vector | None:
    for halvings in range(_HALVINGS):
        length = 0.5**halvings
        norm = np.linalg.norm(_residual(form, z + length * step, smoothing)[0])
        if norm < (1 - 1e-4 * length) * bound:
            return length * step
    return None


def _residual(form: BoxForm, z: Vector, smoothing: float) -> tuple[Vector, Vector]:
    """z less the smoothed clip of z − (Mz + q)/m, and the slope of that clip."""
    m = form.operator.magnitude
    pushed, width = z - form.slack(z) / m, smoothing**2 + form.w / m
    raised, raised_slope = _softplus(form.lower - pushed, width)
    lowered, lowered_slope = _softplus(pushed - form.upper, width)
    return z - (pushed + raised - lowered), 1 - raised_slope - lowered_slope


def _softplus(t: Vector, width: Vector) -> tuple[Vector, Vector]:
    """(t + √(t² + 4·width))/2 and its derivative. Both are 0 at t = −∞."""
    root = np.sqrt(t * t + 4 * width)
    value = np.nan_to_num(np.where(t > 0, (t + root) / 2, 2 * width / (root - t)))
    return value, np.nan_to_num(value / root)
