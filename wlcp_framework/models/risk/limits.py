"""Limits on a portfolio as the rows of Gx ≤ h, and the proof that they conflict."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.models.names import Names
from wlcp_framework.values.arrays import EPSILON, Indices, Mask, Vector, largest, times
from wlcp_framework.values.labels import listed

# A sum of limits may miss by this share of its terms through rounding alone.
_ROUNDING_MARGIN = 16 * EPSILON
# A miss by this share cannot be rounding.
_SAFE_MARGIN = 1e-12
# A miss by this share leaves an asset no weight to speak of.
_WIDE_MARGIN = 1e-5


class Limit(NamedTuple):
    """One side of the limits of an asset or a group. Without names, `name` is its position."""

    kind: str
    name: str | int
    side: str
    value: float

    def __str__(self) -> str:
        return (
            f"{self.kind} {self.name!r:.60} {'>=' if self.side == 'lower' else '<='} {self.value:g}"
        )


class Sides(NamedTuple):
    """The limits of the assets, or of the groups."""

    names: Names
    lower: Vector | None
    upper: Vector | None


class Limits(NamedTuple):
    """All limits, as they were given."""

    on_assets: Sides
    groups: Vector | None
    on_groups: Sides


class Rows:
    """Gx ≤ h on the assets that are held, less the rows that every portfolio meets.

    The first `bounds` rows are those of single assets. Each row's largest entry is ±1.
    """

    def __init__(self, limits: Limits, held: Indices) -> None:
        count = limits.on_assets.names.count
        self.limits = list[Limit]()
        groups = np.zeros((0, count)) if limits.groups is None else limits.groups
        blocks: list[Any] = [sp.csr_array((0, held.size))]
        sides = [np.empty(0)]
        owners = [np.empty(0, np.intp)]
        equal = [np.empty(0, bool)]
        for (names, lower, upper), whole in (
            (limits.on_assets, sp.eye_array(count, format="csr")),
            (limits.on_groups, sp.csr_array(groups)),
        ):
            matrix: Any = whole[:, held]
            self.bounds = len(self.limits)
            for side, sign, values in (("lower", -1.0, lower), ("upper", 1.0, upper)):
                if values is None:
                    continue
                kept = np.flatnonzero((sign * matrix).max(axis=1).toarray().ravel() > sign * values)
                sizes = abs(matrix).max(axis=1).toarray().ravel()[kept]
                factors = sign / np.where(sizes > 0, sizes, 1.0)
                blocks.append(sp.diags_array(factors, shape=(kept.size,) * 2) @ matrix[kept])
                sides.append(factors * values[kept])
                owners.append(kept)
                equal.append(np.equal(lower, upper)[kept])  # type: ignore[arg-type]
                called = names.given or range(names.count)
                self.limits += [Limit(names.kind, called[k], side, float(values[k])) for k in kept]
        self.G = sp.csr_array(sp.vstack(blocks))
        self.h = np.concatenate(sides)
        self.owners = np.concatenate(owners)
        self.equal = np.concatenate(equal)
        self.transposed = sp.csr_array(self.G.T)
        self.magnitudes = abs(self.G)

    def slacks(self, x: Vector) -> Vector:
        """h − Gx, relative to each row's terms."""
        return (self.h - times(self.G, x)) / (times(self.magnitudes, x) + np.abs(self.h))

    @cached_property
    def repeated(self) -> Mask:
        """The lower sides of the equalities that have an upper side too."""
        uppers = {limit[:2] for limit in self.limits if limit.side == "upper"}
        twinned = [limit.side == "lower" and limit[:2] in uppers for limit in self.limits]
        return np.asarray(self.equal & np.array(twinned, np.bool_))

    @cached_property
    def fix_the_sum(self) -> bool:
        """Whether the equalities alone make the weights sum to 1, as 60% and 40% do."""
        rows = np.flatnonzero(self.equal)
        columns = np.vstack([self.G[rows].toarray().T, self.h[rows]])
        combination = np.linalg.lstsq(columns, np.ones(len(columns)))[0]
        return largest(columns @ combination - 1.0) <= _SAFE_MARGIN

    def conflict(self) -> Vector | None:
        """A candidate for `refutes`, of few rows. The unknowns are μ, and then h′μ."""
        from scipy.optimize import linprog  # Slow to import, and needed only after a failure.

        size = self.G.shape[1]
        excess = sp.hstack([self.transposed, sp.csr_array(-np.ones((size, 1)))], format="csr")
        rows: Any = -sp.vstack([excess, sp.csr_array(excess.sum(axis=0)[None])])
        costs = np.append(np.ones(self.h.size), 0)
        bounds = [(0, None)] * self.h.size
        for least in (1.0, 0.0):  # First no portfolio at all, then none that holds every asset.
            sides = np.append(np.full(size, -least), -1.0)
            total = np.append(self.h, -1.0)[None]
            found = linprog(costs, rows, sides, total, [0.0], [*bounds, (None, None)])
            if found.x is not None:
                mu = np.where(found.x[:-1] > _SAFE_MARGIN * found.x[:-1].max(), found.x[:-1], 0.0)
                if self.refutes(mu) is not None:
                    return mu
        return None

    def refutes(self, mu: Vector) -> Indices | None:
        """The assets that these multiples of the rows leave no room for; None if there are none.

        With μ ≥ 0 and v = G′μ − h′μ, a portfolio within the limits has v′x ≤ 0. So where v ≥ 0,
        it holds nothing of an asset with vᵢ > 0.
        """
        if mu.shape != self.h.shape or not mu.min() >= 0:
            return None
        terms = times(self.magnitudes.T, mu) + np.abs(self.h) @ mu
        v = times(self.transposed, mu) - self.h @ mu
        if (v > _SAFE_MARGIN * terms).all():
            return np.arange(v.size)
        crowded = np.flatnonzero(v > _WIDE_MARGIN * terms)
        return crowded if crowded.size and (v >= -_ROUNDING_MARGIN * terms).all() else None

    def told(self, mu: Vector) -> str:
        """The limits that take part in a conflict, with the groups' first."""
        rows = sorted(np.flatnonzero(mu).tolist(), key=lambda k: k < self.bounds)
        return listed([str(self.limits[k]) for k in rows], quoted=False)
