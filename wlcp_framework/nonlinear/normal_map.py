"""The smoothing Newton method on Robinson's normal map."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.fallbacks.continuation import Continuation, Level, Trial
from wlcp_framework.nonlinear.method import NonlinearMethod, start_of, system_of
from wlcp_framework.nonlinear.system import System
from wlcp_framework.values.arrays import Vector, largest

# The strong pull is Billups's (1995) proximal term, which leads out of local minima of the merit.
_CONTINUATION = Continuation(smoothing=0.2, pull=1.0, level_steps=6)
# The first level is lowered by this factor, so many times, until F is defined there.
_LOWERING = 4.0
_LOWERINGS = 40


@attrs.frozen
class NormalMapNewton(NonlinearMethod):
    """Solves F(p(u)) + u − p(u) = 0, where p is a smoothed projection onto the bounds.

    So F is evaluated strictly inside, and yet no bound cuts a step short.
    """

    stage = "normal-map"

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        z = start_of(search)
        f = system.value(z)
        equations = _NormalMap(system, largest(z) or 1.0)
        mean_residual = system.merit(z) / (z.size or 1) ** 0.5
        # Where F holds z on a bound, or there is a weight, z − F projects to z again.
        room = np.abs(z - np.where(f > 0, system.lower, system.upper))
        pushed = room < np.minimum(_CONTINUATION.smoothing * mean_residual, np.abs(f))
        start = np.where(pushed | (system.w > 0), z - f, z)
        first = mean_residual / equations.unit
        for _ in range(_LOWERINGS):
            if equations.at(start, _level(start, first)).merit < np.inf:
                break
            first /= _LOWERING
        for u, height in _CONTINUATION.follow(equations, start, first):
            level = _level(u, height)
            search.report(smoothing=level.smoothing * equations.unit)
            yield system.point_at(equations.projection(u, level)[0])


def _level(u: Vector, height: float) -> Level:
    return Level(u, _CONTINUATION.smoothing * height, 0.0)


@attrs.frozen
class _NormalMap:
    """F(p(u)) + u − p(u) + pull·(u − centre)."""

    system: System
    unit: float
    """The size of z, of which a level's smoothing is a share."""

    def at(self, u: Vector, level: Level) -> Trial:
        system = self.system
        z = self.projection(u, level)[0]
        f = system.value(z)
        residual = f + (u - z) + level.pull * (u - level.centre)
        residual[system.lower == system.upper] = 0.0
        return Trial(u, f, residual, float(np.linalg.norm(residual)))

    def direction(self, trial: Trial, level: Level) -> Vector:
        """With Δz = slope·Δu, the equations are JΔz + (1 + pull − slope)Δu = −residual."""
        z, slope = self.projection(trial.z, level)
        rest = 1 + level.pull - slope
        moved = self.system.solver(z, rest / slope).solve(-trial.residual)
        left = -trial.residual - self.system.operator(z).multiply(moved)
        return np.where(slope > 0.5, moved / slope, left / rest)

    def projection(self, u: Vector, level: Level) -> tuple[Vector, Vector]:
        """The smoothed projection and its slope, as corrections to the exact ones.

        Each distance from a bound, times its multiplier, is w + smoothing².
        """
        system = self.system
        lower = np.where(system.w > 0, system.lower, system.floor)
        upper = np.where(system.w > 0, system.upper, system.ceiling)
        z = np.clip(u, lower, upper)
        slope = 1.0 * (z == u)
        width = system.w + (level.smoothing * self.unit) ** 2
        for sign, inside in ((1, u - lower), (-1, upper - u)):
            root = np.sqrt(inside * inside + 4 * width)
            lift = np.nan_to_num(2 * width / (root + np.abs(inside)))
            z = z + sign * lift
            slope = slope - np.where(inside >= 0, 1, -1) * np.nan_to_num(lift / root)
        return system.clip(z), np.clip(slope, 0.0, 1.0)
