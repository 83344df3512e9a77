"""What a certificate on cones must meet: y in one cone, Gy in another, and h′y < 0.

Doubles can seldom hold one exactly. A y that nearly meets this only *suggests* that there is a
certificate. It *proves* so if an exact one is shown to lie beside it. For any r, P(r)(e + u) is in
the cone while no eigenvalue of u is below −1. So with r near √y, it is enough that the equations
which Gy must meet have a small solution u. NaN fails every test here.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.product import Cones
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.rank import has_rank_at_most
from wlcp_framework.problems.proofs import SVD_COST
from wlcp_framework.values.arrays import Sparse, Vector, largest, times
from wlcp_framework.values.halt import DENSE_PACE, require_time
from wlcp_framework.values.result import Proof, Status
from wlcp_framework.values.tolerances import BEYOND, MARGIN_NOISE, ROUNDING

# A suggestion may miss its cones by this share of its terms. Eigenvalues on the boundary of a cone
# are not found more closely than that.
_MOST_MISSED = 1e-11
# Eigenvalues below each of these shares of the largest are tried as exact zeros.
_VANISHING_SHARES = (1e-24, 1e-12, 1e-8, 1e-5)
# A block of Gy needs no equations if it is inside its cone by this share of its terms.
_CLEARLY_INSIDE = 1e-10
# Singular values below this share of the terms count as zero, if the exact rank agrees.
_LEAST_SINGULAR_VALUE = 1e-10
# u must keep this far from −1, which covers its rounding.
_LARGEST_CHANGE = 0.9
# The limit on the entries of the dense system for u.
_MOST_ENTRIES = 30_000_000


@attrs.frozen(slots=False, eq=False)
class Alternative:
    """The system whose solution y refutes a problem. In `of_slack`, a free entry must be 0."""

    G: Sparse
    h: Vector
    of_y: Cones
    of_slack: Cones
    units: Vector
    """y's entries over these are of one size."""

    def proof(self, y: Vector, status: Status, suggestion: str) -> Proof | None:
        """This status if y proves it; or "stalled", with this message, if y only suggests it."""
        if not self.suggests(y):
            return None
        exact = self.exact_beside(y)
        return Proof(y, Status.STALLED, suggestion) if exact is None else Proof(exact, status)

    def suggests(self, y: Vector) -> bool:
        """Whether y misses by so little that any solution would be `BEYOND` times the data."""
        if y.shape != self.h.shape or not 0 < largest(y) < np.inf:
            return False
        y = y / largest(y)
        allowed = min(_MOST_MISSED, self._margin(y) / BEYOND)
        low, high = self.of_y.extremes(y)
        if not (allowed > 0 and (low >= -allowed * high).all()):
            return False
        slack = exact_affine(self.G, y, np.zeros(self.G.shape[0]))
        low, _ = self.of_slack.extremes(slack)
        missed = self.of_slack.largest(slack * self.of_slack.free) - low
        return bool((missed <= allowed * self._terms(y)).all())

    def exact_beside(self, y: Vector) -> Vector | None:
        """An exact certificate near y, rounded to doubles; or None if none is found."""
        if not 0 < largest(y) < np.inf:
            return None
        roots = self._roots(y / largest(y / self.units))
        found = (self._neighbour(*root) for root in roots)
        return next((exact / largest(exact) for exact in found if exact is not None), None)

    def suggestions(self, y: Vector) -> Iterator[Vector]:
        """The first that `suggests` a certificate, of y without more and more small eigenvalues."""
        if 0 < largest(y) < np.inf:
            tidied = (tidy for tidy, _, _ in self._roots(y / largest(y / self.units)))
            scaled = (ray / largest(ray) for ray in chain([y], tidied))
            yield from islice(filter(self.suggests, scaled), 1)

    def _roots(self, y: Vector) -> Iterator[tuple[Vector, Vector, float]]:
        """Points r∘r near y, each with its r and with the share below which it has zeros."""
        cones = self.of_y
        for share in _VANISHING_SHARES:
            r = _root(cones, y, share * self.units)
            free = np.where(cones.free & (np.abs(y) > share * self.units), y, 0.0)
            if (tidy := cones.product(r, r) + free).any():
                yield tidy, r, share

    def _neighbour(self, y: Vector, r: Vector, share: float) -> Vector | None:
        """y + P(r)u, where Gy is clearly inside some cones and is P(t)(e + v) in the others."""
        of_y = self.of_y
        of_slack = self.of_slack
        if not self._margin(y) > 0:
            return None
        slack = exact_affine(self.G, y, np.zeros(self.G.shape[0]))
        block_terms = self._terms(y)
        terms = block_terms[of_slack.owner]
        inside = of_slack.extremes(slack)[0] > max(share, _CLEARLY_INSIDE) * block_terms
        rows = np.flatnonzero(~inside[of_slack.owner] & (terms > 0))
        t = _root(of_slack, slack * ~inside[of_slack.owner], max(share, _CLEARLY_INSIDE) * terms)
        width = y.size + slack.size * bool(t.any())
        if rows.size * width > _MOST_ENTRIES:
            return None
        require_time(SVD_COST * rows.size * width * min(rows.size, width) / DENSE_PACE)

        G = self.G[rows].toarray()
        by_u = _quadratic(of_y, r, G) + G * (np.abs(y) * of_y.free)
        unit_rows = (rows[:, None] == np.arange(width - y.size)).astype(np.float64)
        by_v = -_quadratic(of_slack, t, unit_rows) if t.any() else unit_rows
        shares = np.hstack([by_u, by_v]) / terms[rows, None]
        missed = (slack - of_slack.product(t, t))[rows] / terms[rows]
        change, rank = _least_squares(shares, -missed)
        u, v = np.split(change, [y.size])
        small = of_y.extremes(u)[0].min(initial=0.0) > -_LARGEST_CHANGE
        if not (small and (not v.size or of_slack.extremes(v)[0].min() > -_LARGEST_CHANGE)):
            return None

        exact: Vector = y + _quadratic(of_y, r, u) + u * np.abs(y) * of_y.free
        low = of_slack.extremes(times(self.G, exact))[0]
        if not (
            self._margin(exact) > 0 and (low > _CLEARLY_INSIDE / 2 * block_terms)[inside].all()
        ):
            return None
        if rank == rows.size:
            return exact
        # The equations are dependent. They have a solution only if that is so without rounding.
        moving = _support(of_y, r) | (of_y.free & (y != 0))
        columns = [G[:, moving], *([unit_rows[:, _support(of_slack, t)]] if t.any() else [])]
        return exact if has_rank_at_most(np.hstack(columns), rank) else None

    def _margin(self, y: Vector) -> float:
        """−h′y over its terms, or 0 if noise could explain it."""
        margin = -float(self.h @ y)
        data = float(self.of_y.largest(self.h) @ self.of_y.largest(y))
        return margin / data if margin > MARGIN_NOISE * data else 0.0

    def _terms(self, y: Vector) -> Vector:
        return self.of_slack.largest(self._magnitudes @ self.of_y.largest(y)[self.of_y.owner])

    @cached_property
    def _magnitudes(self) -> Any:
        return sp.csr_array(abs(self.G))


def _root(cones: Cones, z: Vector, floor: Vector) -> Vector:
    """√z without the eigenvalues below a floor, and without entries as small as their roots."""
    unit = np.where(floor > 0, floor, 1.0)
    root = cones.apply(lambda values: np.sqrt(values * (values > 1)), z / unit)
    noise = np.maximum(1.0, ROUNDING * cones.largest(root)[cones.owner])
    return np.where(np.abs(root) > noise, root, 0.0) * np.sqrt(floor)


def _quadratic(cones: Cones, r: Vector, rows: Vector) -> Vector:
    """P(r) times a vector, or times each row of a matrix."""
    scaled = np.zeros(rows.shape)
    for cone, _, index, _ in cones.groups if rows.size else ():
        scaled[..., index] = cone.quadratic(r[index], rows[..., index])
    return scaled


def _support(cones: Cones, r: Vector) -> Any:
    """The entries that P(r) can reach."""
    return (_quadratic(cones, r, np.random.default_rng(0).normal(size=(2, r.size))) != 0).any(0)


def _least_squares(matrix: Vector, b: Vector) -> tuple[Vector, int]:
    """The least solution and the rank, where entries near 1 are the size of the terms."""
    right, values, left = np.linalg.svd(matrix.T, full_matrices=False)  # It is quicker when tall.
    kept = values > _LEAST_SINGULAR_VALUE * values.max(initial=1.0)
    return right[:, kept] @ (left[kept] @ b / values[kept]), int(kept.sum())
