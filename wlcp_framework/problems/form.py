"""The one form in which the stages of `solve` see every problem that has a matrix."""

from functools import cached_property

import attrs
import numpy as np

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.values.arrays import Vector, largest

# The geometric scaling is taken unless it spreads q over this many more powers of two.
_SPREAD_MARGIN = 4.0
# A q[i] that only holds its unknown on a bound is an outlier at this many times the rest.
_OUTLIER = 1e5


@attrs.frozen(eq=False, slots=False)
class BoxForm:
    """Find lower ≤ z ≤ upper with Mz + q ≥ 0 at a lower bound, ≤ 0 at an upper, and 0 between.

    Where w[i] > 0 the bounds are 0 and infinity, and z[i]·(Mz + q)[i] = w[i] instead.
    """

    operator: Operator
    q: Vector
    w: Vector
    lower: Vector
    upper: Vector
    standard: bool
    """Whether every bound is 0 below and infinite above, as in a WLCP."""
    weighted: bool = attrs.field(init=False)
    """Whether any weight is positive."""

    @weighted.default
    def _has_weights(self) -> bool:
        return bool(np.count_nonzero(self.w))

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.q.size

    def slack(self, z: Vector) -> Vector:
        """Mz + q."""
        return self.operator.multiply(z) + self.q

    def terms(self, z: Vector) -> Vector:
        """|M||z| + |q|, which bounds the rounding in the slack."""
        return self.operator.bound_terms(z) + np.abs(self.q)

    def clip(self, z: Vector) -> Vector:
        """The nearest point within the bounds."""
        above = np.maximum(z, self.lower)
        return above if self.standard else np.minimum(above, self.upper)

    def settled_slack(self, z: Vector, slack: Vector, exact: bool) -> Vector:
        """A solution's slack with the signs, and if z is exact the zeros, that it should have."""
        kept = np.where(slack > 0, z <= self.lower, z >= self.upper)
        if not exact:
            kept |= np.isfinite(np.where(slack > 0, self.lower, self.upper))
        settled = np.where(kept, slack, 0.0)
        return np.where(self.w > 0, self.w / z, settled) if self.weighted else settled

    @property
    def origin(self) -> Vector:
        """The point within the bounds that is nearest to zero."""
        return self.lower if self.standard else self.clip(np.zeros(self.size))

    @property
    def data_sizes(self) -> Vector:
        """The size of each row's data, in each of the units in which answers are checked."""
        units, sizes = self.operator.yardsticks, np.abs(self.q)
        if self.weighted:
            sizes = np.maximum(sizes, np.sqrt(units.magnitudes) * np.sqrt(self.w))
        if not self.standard:
            sizes = np.maximum(sizes, units.magnitudes * np.abs(self.origin))
        return units.rows * sizes

    @cached_property
    def scales(self) -> list[float]:
        """`scale` in each of those units. Data that is all zero leaves only an absolute error."""
        return [size or 1.0 for size in self.data_sizes.max(axis=1, initial=0.0).tolist()]

    @cached_property
    def scale(self) -> float:
        """The size of the data in the units of q: max(|q|∞, √(m·max w)), and m·|origin|∞."""
        m, scale = self.operator.magnitude, largest(self.q)
        if self.weighted:
            scale = max(scale, m**0.5 * float(self.w.max()) ** 0.5)
        return scale if self.standard else max(scale, m * largest(self.origin))

    @cached_property
    def working_scale(self) -> float:
        """`scale` without the outliers, such as the slack of a constraint that is far away."""
        m, q = self.operator.magnitude, self.q
        if self.standard and -_OUTLIER * q.min(initial=0.0) >= self.scale:
            return self.scale
        holding = np.where(q > 0, self.lower, self.upper) == self.origin
        weight = m**0.5 * largest(self.w) ** 0.5
        pressing = max(largest(q[~holding]), weight, m * largest(self.origin))
        if not 0 < _OUTLIER * pressing < self.scale:
            return self.scale
        return max(pressing, largest(q[np.abs(q) <= _OUTLIER * pressing]))

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """The matrix's scalings, with the one that suits q best first."""
        scalings = self.operator.scalings
        if len(scalings) == 1:
            return scalings
        ruiz, geometric = scalings
        thrown = self._spread(geometric) > self._spread(ruiz) + _SPREAD_MARGIN
        return scalings if thrown else (geometric, ruiz)

    @cached_property
    def balanced(self) -> "BoxForm":
        """The problem in the units of its best scaling."""
        return self if self.scalings[0].is_identity else self.scaled(self.scalings[0])

    def scaled(self, scaling: Scaling, unit: float = 1.0) -> "BoxForm":
        """The problem in z / (unit·columns), with its rows multiplied by rows / unit."""
        rows, columns = scaling.rows / unit, scaling.columns * unit
        return BoxForm(
            self.operator.scaled(scaling),
            rows * self.q,
            rows * self.w / columns if self.weighted else self.w,
            self.lower if self.standard else self.lower / columns,
            self.upper if self.standard else self.upper / columns,
            self.standard,
        )

    def _spread(self, scaling: Scaling) -> float:
        """The width of the data's sizes over the rows, in powers of two."""
        sizes = np.maximum(
            scaling.rows * np.abs(self.q), np.sqrt(scaling.rows * self.w / scaling.columns)
        )
        logs = np.log2(sizes[sizes > 0])
        return float(logs.std()) * 2 if logs.size else 0.0


def standard_form(operator: Operator, q: Vector, w: Vector) -> BoxForm:
    """The form of a WLCP."""
    return BoxForm(operator, q, w, np.zeros(q.size), np.full(q.size, np.inf), True)


def box_form(operator: Operator, q: Vector, w: Vector, lower: Vector, upper: Vector) -> BoxForm:
    """The form with any bounds."""
    return BoxForm(operator, q, w, lower, upper, not lower.any() and bool(np.isinf(upper).all()))
