"""A fallback for any matrix: Newton's method on a smoothed z = clip(z − (Mz + q)/m)."""

from collections.abc import Generator, Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.methods.combinators.polished import polish
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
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


@attrs.frozen
class Smoothing(FormMethod):
    """From the best point so far, from the origin, and then from seeded random points."""

    stage = "smoothing"

    def suits(self, form: BoxForm, search: Search) -> bool:
        return form.size > 0

    def iteration_limit(self) -> int:
        return _STEPS * (_MOST_RESTARTS + 2)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        random = np.random.default_rng(0)
        unit = (form.scale or 1.0) / form.operator.magnitude
        starts = [matrix.unknowns(search.best), form.origin]
        for _ in range(min(_MOST_RESTARTS, _RESTART_UNKNOWNS // form.size)):
            size = unit * 10 ** random.uniform(-1, 1.5)
            starts.append(form.clip(form.origin + size * random.standard_normal(form.size)))
        for start in starts:
            search.check_limits()
            z = yield from _descend(matrix, start, unit)
            polish(matrix, guess_at(form, z), search)
            if search.finished:
                return


def _descend(matrix: MatrixProblem, z: Vector, smoothing: float) -> Generator[Step, None, Vector]:
    form = matrix.form
    m = matrix.form.operator.magnitude
    norms: list[float] = []
    for _ in range(_STEPS):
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
        yield matrix.point_at(form.clip(z))
        if largest(step) <= 1e-14 * largest(z):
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
    pushed = z - form.slack(z) / m
    width = smoothing * smoothing + form.w / m
    raised, raised_slope = _softplus(form.lower - pushed, width)
    lowered, lowered_slope = _softplus(pushed - form.upper, width)
    return z - (pushed + raised - lowered), 1 - raised_slope - lowered_slope


def _softplus(t: Vector, width: Vector) -> tuple[Vector, Vector]:
    """(t + √(t² + 4·width))/2 and its derivative. Both are 0 at t = −∞."""
    root = np.sqrt(t * t + 4 * width)
    value = np.nan_to_num(np.where(t > 0, (t + root) / 2, 2 * width / (root - t)))
    return value, np.nan_to_num(value / root)
