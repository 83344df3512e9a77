"""A fallback for any matrix: Newton's method on a smoothed z = clip(z − (Mz + q)/m)."""

from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.methods.combinators.polished import polish
from wlcp_framework.methods.fallbacks.continuation import Continuation, Level, Trial, natural_error
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Vector

_STEPS_PER_START = 60
# A non-monotone problem has local minima of the merit, so the steps may climb.
_CONTINUATION = Continuation(smoothing=0.2, pull=1e-6, patience=50, leeway=3.0, level_steps=20)
# A row whose clip has a smaller slope than this moves its own unknown alone.
_LEAST_SLOPE = 1e-14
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
        return _STEPS_PER_START * (_MOST_RESTARTS + 2)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        random = np.random.default_rng(0)
        unit = (form.scale or 1.0) / form.operator.magnitude
        starts = [matrix.unknowns(search.best), form.origin]
        for _ in range(min(_MOST_RESTARTS, _RESTART_UNKNOWNS // form.size)):
            size = unit * 10 ** random.uniform(-1, 1.5)
            starts.append(form.clip(form.origin + size * random.standard_normal(form.size)))
        equations = _SmoothedClip(form, unit)
        for start in starts:
            search.check_limits()
            z = start
            steps = _CONTINUATION.follow(equations, z, min(natural_error(equations, z), 1.0))
            for z, _ in islice(steps, _STEPS_PER_START):
                yield matrix.point_at(form.clip(z))
            polish(matrix, guess_at(form, z), search)
            if search.finished:
                return


@attrs.frozen
class _SmoothedClip:
    """z less the smoothed clip of z − s/m, where m is the size of M, as a multiple of `unit`."""

    form: BoxForm
    unit: float

    def at(self, z: Vector, level: Level) -> Trial:
        form = self.form
        slack = form.slack(z) + level.pull * form.operator.magnitude * (z - level.centre)
        residual = (z - self._clip(z, slack, level)[0]) / self.unit
        return Trial(z, slack, residual, float(np.linalg.norm(residual)))

    def direction(self, trial: Trial, level: Level) -> Vector:
        """The Jacobian is (slope/m)·(M + m·pull + m·(1 − slope)/slope)."""
        operator = self.form.operator
        m = operator.magnitude
        residual = self.unit * trial.residual
        slope = self._clip(trial.z, trial.slack, level)[1]
        flat = slope < _LEAST_SLOPE
        alone = np.where(flat, -residual, 0.0)
        diagonal = np.where(flat, np.inf, m * (level.pull + (1 - slope) / slope))
        right_side = np.where(flat, 0.0, -m * residual / slope) - operator.multiply(alone)
        return alone + RefinedSolver(operator, diagonal).solve(right_side)

    def _clip(self, z: Vector, slack: Vector, level: Level) -> tuple[Vector, Vector]:
        """The smoothed clip, and its slope."""
        form = self.form
        m = form.operator.magnitude
        pushed = z - slack / m
        width = np.square(level.smoothing * self.unit) + form.w / m
        raised, raised_slope = _softplus(form.lower - pushed, width)
        lowered, lowered_slope = _softplus(pushed - form.upper, width)
        return pushed + raised - lowered, 1 - raised_slope - lowered_slope


def _softplus(t: Vector, width: Vector) -> tuple[Vector, Vector]:
    """(t + √(t² + 4·width))/2 and its derivative. Both are 0 at t = −∞."""
    root = np.sqrt(t * t + 4 * width)
    value = np.nan_to_num(np.where(t > 0, (t + root) / 2, 2 * width / (root - t)))
    return value, np.nan_to_num(value / root)
