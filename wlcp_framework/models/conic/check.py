"""The check of a point against a conic program, in balanced units."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.cones.check import MOST_BESIDE_WEIGHTS, MOST_EXCUSED
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.models.conic.data import Data
from wlcp_framework.problems.check import Correction, Residual
from wlcp_framework.problems.data_sizes import group_maxima
from wlcp_framework.values.arrays import EPSILON, Vector, times
from wlcp_framework.values.tolerances import ROUNDING, TINY

# A cone is far from binding if s is inside it by this share of its terms.
_CLEARLY_INSIDE = 1e-3
# An objective that cancels to less than this share of its terms is judged against that share.
_CANCELLATION = 1e-2


class Yardsticks:
    """What the check needs of the data alone, with an entry for each variable and each cone."""

    def __init__(self, data: Data) -> None:
        n = data.c.size
        self.data = data
        self.magnitudes = abs(data.multiplier)
        self.right = np.append(data.c, data.b)
        self.per_row = data.units / data.objective_unit
        self.sizes = self.largest(self.per_row * self.right)
        self.is_cone = np.arange(self.sizes.size) >= n
        medians = [
            np.median(side[side > 0]) if side.any() else 1.0 for side in np.split(self.sizes, [n])
        ]
        self.typical = np.where(self.is_cone, medians[1], medians[0])
        self.typical_product = float(medians[0] * medians[1])
        self.weights = data.cones.largest(data.w) / data.objective_unit

    def largest(self, v: Vector) -> Vector:
        """The largest magnitude for each variable and each cone."""
        n = self.data.c.size
        return np.append(np.abs(v[:n]), self.data.cones.largest(v[n:]))


class ProgramResidual(Residual):
    """The entries are Px + c + A′z, how far each cone misses b − Ax, each z∘s − w, and the gap.

    An interior point is never on the boundary, so a row that vanishes at the solution cannot hold
    in its own terms alone: those count as at least the median of the data.
    """

    def __init__(self, yardsticks: Yardsticks, x: Vector, z: Vector) -> None:
        self._yardsticks = yardsticks
        self._data = data = yardsticks.data
        self._x = x
        self._z = z
        self._point = np.append(x, z)
        self._weighted = yardsticks.weights > 0
        n = x.size
        rows = data.multiplier @ self._point + yardsticks.right
        self.slack: Vector = rows[n:]
        # An entry of a cone is known only to the rounding of that cone's largest.
        sizes = yardsticks.largest(self._point)
        sums = yardsticks.magnitudes @ sizes[data.owner] + np.abs(yardsticks.right)
        self._sums = yardsticks.largest(yardsticks.per_row * sums)
        self._multipliers = data.cones.largest(z / data.units[n:])
        self._excused = ROUNDING * np.minimum(self._sums[n:] * self._multipliers, MOST_EXCUSED)
        self.missed, inside = self._missed(rows)
        self._binding = np.append(np.ones(n, bool), ~(inside > _CLEARLY_INSIDE * self._sums[n:]))

        curvature = float(x @ times(data.P, x))
        objective = abs(curvature / 2 + data.c @ x) + data.w @ data.cones.identity
        parts = (curvature + np.abs(yardsticks.right) @ np.abs(self._point)) / data.objective_unit
        least = _CANCELLATION * max(min(parts, 1.0), yardsticks.typical_product)
        self._gap_size = max(objective / data.objective_unit, least)
        self._gap_rounding = EPSILON * parts
        self.terms = self._joined(self._sums + yardsticks.typical)

    def data_sizes(self) -> Iterator[Vector]:
        """The largest of c, or of b in the cones that bind, in each independent part."""
        yardsticks = self._yardsticks
        sizes = yardsticks.sizes * self._binding
        parts = self._data.parts
        of_c, of_b = (
            group_maxima(sizes * side, parts) for side in (~yardsticks.is_cone, yardsticks.is_cone)
        )
        most = np.where(yardsticks.is_cone, of_b, of_c)
        sizes = np.maximum(np.where(most > 0, most, yardsticks.typical), yardsticks.sizes)
        if self._weighted.any():
            # A weight needs an s of |w|/|z|, which the constraints must leave, and likewise a z.
            slacks = self._data.cones.largest(yardsticks.per_row[self._x.size :] * self.slack)
            least_s, least_z = (
                (yardsticks.weights / (other + TINY))[self._weighted].min()
                for other in (self._multipliers, slacks)
            )
            room = MOST_BESIDE_WEIGHTS * np.where(yardsticks.is_cone, least_s, least_z)
            sizes = np.minimum(sizes, room)
        yield self._joined(sizes)

    def rounding(self) -> Vector:
        n = self._x.size
        products = (EPSILON * self._sums[n:] * self._multipliers - self._excused).clip(0)
        rows = EPSILON * self._sums * self._binding
        return np.concatenate([rows, products[self._weighted], [self._gap_rounding]])

    def summed_exactly(self) -> Vector:
        return self._missed(
            exact_affine(self._data.conditions, self._point, self._yardsticks.right)
        )[0]

    def corrections(self) -> Iterator[Correction]:
        yield from ()

    def _missed(self, rows: Vector) -> tuple[Vector, Vector]:
        """The entries, and the least eigenvalue of each cone's s."""
        data = self._data
        cones = data.cones
        n = self._x.size
        z = self._z
        s = rows[n:]
        balanced = self._yardsticks.per_row * rows
        low, high = cones.extremes(balanced[n:])
        outside = (EPSILON * high - low).clip(0) + cones.largest(balanced[n:] * cones.free)
        products = np.zeros(0)
        if self._weighted.any():
            missing = cones.largest(cones.product(z, s) - data.w) / data.objective_unit
            products = (missing - self._excused).clip(0)[self._weighted]
        # The primal objective less the dual one is s′z + x′(Px + c + A′z).
        slackness = s @ z - data.w @ cones.identity
        gap = np.abs([slackness, slackness + self._x @ rows[:n]]).max() / data.objective_unit
        return np.concatenate([np.abs(balanced[:n]), outside, products, [gap]]), low

    def _joined(self, rows: Vector) -> Vector:
        weights = self._yardsticks.weights[self._weighted]
        joined: Vector = np.concatenate([rows, weights, [self._gap_size]])
        return joined + TINY
