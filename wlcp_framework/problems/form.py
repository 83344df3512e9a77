"""The one form in which methods see every problem that has a matrix."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from wlcp_framework.linalg.dense import principal
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.problems.data_sizes import noise_levels
from wlcp_framework.problems.sides import Sides, sides_between
from wlcp_framework.values.arrays import Indices, Matrix, Vector, largest, locked, orthant
from wlcp_framework.values.point import frozen_vector

# The geometric scaling is taken unless it spreads q over this many more powers of two.
_SPREAD_MARGIN = 4.0
# A q[i] that only holds its unknown on a bound is an outlier at this many times the rest.
_OUTLIER_FACTOR = 1e5
# An entry of q below this share of the largest may be rounding where zero was meant.
_NOISY_DATA = 1e-12


@attrs.define(eq=False, slots=False, on_setattr=attrs.setters.NO_OP)
class BoxForm:
    """Find lower ≤ z ≤ upper with Mz + q ≥ 0 at a lower bound, ≤ 0 at an upper, and 0 between.

    Where w[i] > 0 the bounds are 0 and infinity, and z[i]·(Mz + q)[i] = w[i] instead.
    The vectors should be read-only, as a kernel is compiled anew for each mix of types.
    """

    operator: Operator
    q: Vector
    w: Vector
    lower: Vector
    upper: Vector
    standard: bool
    """Whether every bound is 0 below and infinite above, as in a WLCP."""
    weighted: bool
    """Whether any weight is positive."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: locked(value) for name, value in state.items()})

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

    @cached_property
    def origin(self) -> Vector:
        """The point within the bounds that is nearest to zero."""
        return self.lower if self.standard else self.clip(np.zeros(self.size))

    @cached_property
    def sides(self) -> Sides:
        """The finite bounds."""
        return sides_between(self.lower, self.upper)

    @cached_property
    def row_data(self) -> Vector:
        """Each row's data: |M·origin + q|, or √(ρw) if that is more, with ρ its largest entry."""
        data = np.abs(self.q if self.standard else self.slack(self.origin))
        if self.weighted:
            data = np.maximum(data, np.sqrt(self.operator.row_scales) * np.sqrt(self.w))
        return data

    @cached_property
    def has_noisy_data(self) -> bool:
        """Whether q has entries so small that `noise` is worth finding before any check fails."""
        sizes = np.abs(self.q)
        return not self.weighted and bool(sizes[sizes < _NOISY_DATA * largest(sizes)].any())

    @cached_property
    def noise(self) -> Vector | None:
        """The residual that rounding in q explains in each row."""
        return noise_levels(self.row_data, self.operator)

    @cached_property
    def scale(self) -> float:
        """The size of the data in the units of q: max(|q|∞, √(m·max w)), and m·|origin|∞."""
        m = self.operator.magnitude
        scale = largest(self.q)
        if self.weighted:
            scale = max(scale, m**0.5 * float(self.w.max()) ** 0.5)
        return scale if self.standard else max(scale, m * largest(self.origin))

    @cached_property
    def working_scale(self) -> float:
        """`scale` without the outliers, such as the slack of a constraint that is far away."""
        m = self.operator.magnitude
        q = self.q
        if self.standard and -_OUTLIER_FACTOR * q.min(initial=0.0) >= self.scale:
            return self.scale
        holding = np.where(q > 0, self.lower, self.upper) == self.origin
        weight = m**0.5 * largest(self.w) ** 0.5
        pressing = max(largest(q[~holding]), weight, m * largest(self.origin))
        if not 0 < _OUTLIER_FACTOR * pressing < self.scale:
            return self.scale
        return max(pressing, largest(q[np.abs(q) <= _OUTLIER_FACTOR * pressing]))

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
        rows = scaling.rows / unit
        columns = scaling.columns * unit
        return BoxForm(
            self.operator.scaled(scaling),
            frozen_vector(rows * self.q),
            frozen_vector(rows * self.w / columns) if self.weighted else self.w,
            self.lower if self.standard else frozen_vector(self.lower / columns),
            self.upper if self.standard else frozen_vector(self.upper / columns),
            self.standard,
            self.weighted,
        )

    def _spread(self, scaling: Scaling) -> float:
        """The width of the data's sizes over the rows, in powers of two."""
        sizes = np.maximum(
            scaling.rows * np.abs(self.q), np.sqrt(scaling.rows * self.w / scaling.columns)
        )
        logs = np.log2(sizes[sizes > 0])
        return float(logs.std()) * 2 if logs.size else 0.0


def standard_form(operator: Operator, q: Vector, w: Vector | None) -> BoxForm:
    """The form of a WLCP, where None is no weights."""
    zeros, infinities = orthant(operator.size)
    if w is None:
        return BoxForm(operator, q, zeros, zeros, infinities, True, False)
    return BoxForm(operator, q, w, zeros, infinities, True, bool(np.count_nonzero(w)))


def box_form(operator: Operator, q: Vector, w: Vector, lower: Vector, upper: Vector) -> BoxForm:
    """The form with any bounds."""
    q, w, lower, upper = map(frozen_vector, (q, w, lower, upper))
    standard = not (np.count_nonzero(lower) or np.count_nonzero(upper < np.inf))
    return BoxForm(operator, q, w, lower, upper, standard, bool(np.count_nonzero(w)))


def block_form(form: BoxForm, matrix: Matrix, members: Indices, z: Vector) -> BoxForm:
    """The problem in some unknowns, with the others held at z. `matrix` is M in any storage."""
    rows = matrix[members]
    entries = form.operator.matrix
    block = principal(entries, members) if isinstance(entries, np.ndarray) else rows[:, members]
    q = form.q[members] + rows @ z
    operator = Operator(in_best_storage(block))
    return box_form(operator, q, form.w[members], form.lower[members], form.upper[members])
