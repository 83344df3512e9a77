"""Newton's method on a smoothed and regularised problem, as both are taken away."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from wlcp_framework.cones.algebra import Blocks
from wlcp_framework.cones.form import ConeForm, ConeMethod, ConeProblem
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.values.arrays import EPSILON, Vector, largest
from wlcp_framework.values.parameters import Interval

# A level is done when the residual has fallen to this share.
_DONE = 0.5
# The next level is lower by these factors after one step, two steps, and so on; or by `_BOLD`
# where one step gained as much. After a level that is given up, it is higher.
_CUTS = (0.2, 0.3, 0.4, 0.5)
_BOLD = 0.05
_RETREAT = 2.0
_SHORTEST_STEP = 1e-3
_ARMIJO = 1e-4
# Less than this on the diagonal would be lost in the rounding of a singular M.
_LEAST_PULL = 1e-13
# The smoothing is squared and squared again, and must not underflow.
_LEAST_LEVEL = 1e-60


@attrs.frozen
class ConeNewton(ConeMethod):
    """Solves x∘s = w + ε²e with s = Mx + q + δ(x − centre), for falling ε and δ.

    The centre moves to each level's answer, so δ need not reach zero. It makes up for an M that is
    singular or slightly indefinite. In balanced units ε = smoothing·level and δ = pull·level.
    """

    smoothing: float = attrs.field(default=1.0, validator=Interval(0))
    pull: float = attrs.field(default=0.1, validator=Interval(0))
    patience: int = 60
    """It gives up when so many steps have not halved its least residual."""
    warm: bool = True
    """Whether it begins at the best point so far, or at the origin."""
    leeway: float = attrs.field(default=1.0, validator=Interval(1, ends="[)"))
    """The factor by which a level's residual may rise. Friction has minima to climb out of."""
    level_steps: int = attrs.field(default=12, validator=Interval(1, ends="[)"))
    """The steps after which a level is given up for a higher one."""

    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        least = np.inf
        waited = 0
        if search.hint is not None and search.offer(search.hint) <= search.tol:
            return
        if not form.q.size:  # As in a step of free flight.
            search.offer(search.start)
            return
        z = problem.unknowns(search.start if search.resumed else search.best)
        level = _distance(form, z)
        if not (search.resumed or (self.warm and level < 1)):
            z = np.zeros(z.size)
            level = 1.0
        level = min(level, 1.0)
        while waited < self.patience:
            equations = _Level(form, z, self.smoothing * level, max(self.pull * level, _LEAST_PULL))
            first = trial = best = equations.at(z)
            steps = 0
            done = False
            while steps < self.level_steps and not done:
                steps += 1
                ceiling = self.leeway * first.merit if self.leeway > 1 else trial.merit
                if (ahead := equations.step(trial, ceiling)) is None:
                    break
                trial = ahead
                best = ahead if ahead.merit <= best.merit else best
                search.report(level=level)
                yield problem.point_at(problem.units * trial.z)
                done = best.merit <= _DONE * first.merit
            z = best.z
            waited = waited + steps
            if not done:
                level *= _RETREAT
                continue
            bold = steps == 1 and best.merit <= _BOLD * first.merit
            cut = _BOLD if bold else _CUTS[min(steps, len(_CUTS)) - 1]
            level = max(level * cut, _LEAST_LEVEL)
            if (distance := _distance(form, z)) < least / 2:
                least = distance
                waited = 0


def _distance(form: ConeForm, z: Vector) -> float:
    return largest(_Level(form, z, 0.0, 0.0).at(z).residual) + _LEAST_LEVEL


class _Trial(NamedTuple):
    z: Vector
    s: Vector
    lean: Vector
    """The gradient of the smoothed |s̄|, for Coulomb's law."""
    residual: Vector
    merit: float


class _Level:
    def __init__(self, form: ConeForm, centre: Vector, smoothing: float, pull: float) -> None:
        self._form = form
        self._centre = centre
        self._smoothing = smoothing
        self._pull = pull
        self._w = form.w + smoothing * smoothing * form.cones.identity

    def at(self, z: Vector) -> _Trial:
        form = self._form
        cones = self._form.cones
        s = form.slack(z) + self._pull * (z - self._centre)
        lean = 0.0 * z
        if form.coulomb:
            speed = np.hypot(cones.radius(s), self._smoothing + _LEAST_LEVEL)[cones.owner]
            s, lean = s + (speed - self._smoothing) * cones.identity, s * cones.tails / speed
        residual = cones.residual(z, s, self._w)
        # Rounding in a cone with large terms must not hide the progress of the others.
        noise = 16 * EPSILON * cones.largest(np.abs(z) + np.abs(form.q))[cones.owner]
        merit = float(np.linalg.norm(np.maximum(np.abs(residual) - noise, 0.0)))
        return _Trial(z, s, lean, residual, merit)

    def step(self, trial: _Trial, ceiling: float) -> _Trial | None:
        try:
            direction = self._direction(trial)
            length = 1.0
        except np.linalg.LinAlgError:
            return None
        while length > _SHORTEST_STEP:
            ahead = self.at(trial.z + length * direction)
            if ahead.merit <= (1 - _ARMIJO * length) * ceiling:
                return ahead
            length /= 2
        return None

    def _direction(self, trial: _Trial) -> Vector:
        """(I − G)Δx + (I + G)Δs = −2·residual, where G is the derivative of the root."""
        form = self._form
        cones = self._form.cones
        root = cones.root(trial.z - trial.s, self._w)
        root = root._replace(low=np.maximum(root.low, _LEAST_PULL * root.high))
        diagonal, left, right = cones.quotient(trial.z - trial.s, root)
        of_x = -right
        of_s = right.copy()
        if form.coulomb:  # Δs gains e·lean′Δs, and the first of `left` is e.
            of_s += right[:, cones.heads][:, cones.owner] * trial.lean
            of_s[0] += (1 + diagonal) * trial.lean
        a = Blocks(1 - diagonal + self._pull * (1 + diagonal), left, of_x + self._pull * of_s)
        return form.equations.factorize(a, Blocks(1 + diagonal, left, of_s))(-2 * trial.residual)
