"""The finite bounds of a box, as the engine pairs them with multipliers."""

import attrs
import numpy as np

from wlcp_framework.values.arrays import Indices, Vector

_SIGNS = np.array([1.0, -1.0])


@attrs.frozen(eq=False)
class Sides:
    """The finite bounds, each as sign·(z[index] − bound) ≥ 0. A fixed unknown has none."""

    index: Indices
    sign: Vector
    bound: Vector
    size: int

    def distances(self, z: Vector) -> Vector:
        """How far inside each bound z lies."""
        return self.sign * (z[self.index] - self.bound)

    def gathered(self, values: Vector) -> Vector:
        """For each unknown, the sum of the values of its bounds."""
        return np.bincount(self.index, values, self.size).astype(np.float64, copy=False)


def sides_between(lower: Vector, upper: Vector) -> Sides:
    """The lower bounds, then the upper ones."""
    bounds = np.array((lower, upper))
    finite = np.isfinite(bounds) & (lower < upper)
    sides, index = finite.nonzero()
    return Sides(index.copy(), _SIGNS[sides], bounds[finite], lower.size)
