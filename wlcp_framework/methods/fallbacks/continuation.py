"""The smoothing Newton method, which bounds, cones and friction share."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import attrs
import numpy as np

from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.parameters import Interval

# A level is done when the merit has fallen to this share.
_SHARE_LEFT = 0.5
# The next level is lower by these factors after one step, two steps, and so on.
_CUTS = (0.2, 0.3, 0.4, 0.5)
# Where one step took the merit to this share, the level falls by as much.
_DEEPEST_CUT = 0.05
# After a level that is given up, the next is higher by this factor.
_RETREAT = 2.0
_SHORTEST_STEP = 1e-3
_ARMIJO = 1e-4
# Less than this on the diagonal would be lost in the rounding of a singular M.
_LEAST_PULL = 1e-13
# The smoothing is squared and squared again, and must not underflow.
LEAST_LEVEL = 1e-60


class Level(NamedTuple):
    """x∘s = w + smoothing²·e, with s = F(x) + pull·(x − centre), in balanced units."""

    centre: Vector
    smoothing: float
    pull: float


class Trial(NamedTuple):
    """A level's equations at one point."""

    z: Vector
    slack: Vector
    residual: Vector
    merit: float
    """A norm of the residual."""


class Smoothed(Protocol):
    """A problem's conditions as equations, which are smooth at every positive level."""

    def at(self, z: Vector, level: Level) -> Trial:
        """Their residual."""

    def direction(self, trial: Trial, level: Level) -> Vector:
        """Newton's direction. It may raise LinAlgError."""


def natural_error(equations: Smoothed, z: Vector) -> float:
    """The largest residual without any smoothing, or the least level if that is more."""
    return largest(equations.at(z, Level(z, 0.0, 0.0)).residual) + LEAST_LEVEL


@attrs.frozen
class Continuation:
    """Damped Newton steps on a sequence of levels, at which the smoothing and the pull fall to 0.

    The pull is a proximal term, which makes up for a singular or slightly indefinite Jacobian.
    Its centre moves to each level's answer, so it need not reach zero.
    """

    smoothing: float = attrs.field(default=1.0, validator=Interval(0))
    """The smoothing at level 1."""
    pull: float = attrs.field(default=0.1, validator=Interval(0))
    """The pull at level 1."""
    patience: int = 60
    """It gives up when so many steps have not halved its least error."""
    leeway: float = attrs.field(default=1.0, validator=Interval(1, ends="[)"))
    """The factor by which a level's merit may rise, to climb out of a local minimum."""
    level_steps: int = attrs.field(default=12, validator=Interval(1, ends="[)"))
    """The steps after which a level is given up for a higher one."""

    def follow(
        self, equations: Smoothed, z: Vector, height: float
    ) -> Iterator[tuple[Vector, float]]:
        """Each step's point, with the height of its level, from this point and this height."""
        least = np.inf
        waited = 0
        while waited < self.patience:
            level = Level(z, self.smoothing * height, max(self.pull * height, _LEAST_PULL))
            first = trial = best = equations.at(z, level)
            steps = 0
            done = False
            while steps < self.level_steps and not done:
                steps += 1
                ceiling = self.leeway * first.merit if self.leeway > 1 else trial.merit
                if (ahead := _damped_step(equations, level, trial, ceiling)) is None:
                    break
                trial = ahead
                best = ahead if ahead.merit <= best.merit else best
                yield trial.z, height
                done = best.merit <= _SHARE_LEFT * first.merit
            z = best.z
            waited += steps
            if not done:
                height *= _RETREAT
                continue
            quick = steps == 1 and best.merit <= _DEEPEST_CUT * first.merit
            cut = _DEEPEST_CUT if quick else _CUTS[min(steps, len(_CUTS)) - 1]
            height = max(height * cut, LEAST_LEVEL)
            if (error := natural_error(equations, z)) < least / 2:
                least = error
                waited = 0


def _damped_step(equations: Smoothed, level: Level, trial: Trial, ceiling: float) -> Trial | None:
    """Newton's step, halved until the merit is below the ceiling by Armijo's margin."""
    try:
        direction = equations.direction(trial, level)
        length = 1.0
        while length > _SHORTEST_STEP:
            ahead = equations.at(trial.z + length * direction, level)
            if ahead.merit <= (1 - _ARMIJO * length) * ceiling:
                return ahead
            length /= 2
    except np.linalg.LinAlgError:
        pass
    return None
