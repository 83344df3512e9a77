"""Coulomb's law, and its residuals. Arrays have a row for each contact."""

from typing import NamedTuple

import numpy as np

from wlcp_framework.models.friction.delassus import Delassus
from wlcp_framework.values.arrays import Vector, largest, relative
from wlcp_framework.values.tolerances import TINY

CROSSTALK = 1e-5
"""A normal row is held to no less than this share of its contact's terms, for their rounding."""


def length(rows: Vector) -> Vector:
    """The length of each tangential part."""
    return np.abs(rows[:, 1]) if rows.shape[1] == 2 else np.hypot(rows[:, 1], rows[:, 2])


def norm(values: Vector) -> float:
    """The Euclidean norm, without overflow or underflow."""
    size = largest(values)
    return size * float(np.linalg.norm(values / size)) if 0 < size < np.inf else size


class Law(NamedTuple):
    """u = Wr + q; r lies in K = {|r_T| ≤ μr_N}, û = u + (μ|u_T|, 0, 0) in its dual, and r′û = 0."""

    W: Delassus
    q: Vector
    mu: Vector
    rho: Vector
    """The largest of each contact's `row_sizes`."""
    scale: float
    """|q|₂."""

    def velocities(self, r: Vector) -> Vector:
        """Wr + q."""
        return self.W.times(r.ravel()).reshape(r.shape) + self.q

    def terms(self, r: Vector) -> Vector:
        """|W||r| + |q|."""
        return self.W.terms(r.ravel()).reshape(r.shape) + np.abs(self.q)

    def forces_at(self, z: Vector) -> Vector:
        """The r that obeys the law together with u = ρ(r − z), whatever ρ > 0."""
        return self._capped(z, np.maximum(z[:, 0], 0.0))

    def admissible(self, r: Vector, u: Vector) -> Vector:
        """r with no force where the contact opens, and no more friction than the cone allows."""
        z = self.rho[:, None] * r - u
        normal = np.where(z[:, 0] <= 0, 0.0, np.maximum(r[:, 0], 0.0))
        return self._capped(r, normal)

    def whole_error(self, r: Vector, u: Vector) -> float:
        """The norm of the natural residual, over |q|₂."""
        return relative(norm(self.natural_residual(r, u)), self.scale or 1.0)

    def natural_residual(self, r: Vector, u: Vector) -> Vector:
        """ρr − P_K(ρr − û)."""
        mu = self.mu
        scaled = self.rho[:, None] * r
        shifted = u.copy()
        shifted[:, 0] += mu * length(u)
        z = scaled - shifted
        radius = length(z)
        inside = (radius <= mu * z[:, 0]) & (z[:, 0] >= 0)
        normal = np.maximum(z[:, 0] + mu * radius, 0.0) / (1 + mu * mu)
        return np.where(inside[:, None], shifted, scaled - self._capped(z, normal))

    def own_errors(self, r: Vector, u: Vector, terms: Vector) -> Vector:
        """Signorini's condition against the normal terms, and friction against the force."""
        scaled = self.rho[:, None] * r
        total = terms.sum(axis=1) + TINY
        across = terms[:, 0] + CROSSTALK * total
        force = scaled / (across + np.abs(scaled).sum(axis=1))[:, None]
        residual: Vector = force - self._capped(force - u / total[:, None], force[:, 0])
        residual[:, 0] = np.minimum(scaled[:, 0], u[:, 0]) / across
        return residual

    def _capped(self, z: Vector, normal: Vector) -> Vector:
        """This normal part, with z's tangential part cut to μ times it."""
        radius = length(z)
        most = self.mu * normal
        capped: Vector = z * np.where(radius > most, most / (radius + TINY), 1.0)[:, None]
        capped[:, 0] = normal
        return capped
