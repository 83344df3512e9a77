"""The second-order cone z₀ ≥ |z̄|, whose operations all have closed forms."""

import attrs
import numpy as np

from wlcp_framework.cones.cone import Cone, Spectrum
from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.values.arrays import Vector

_SIGNS = np.array([-1.0, 1.0])


def radius(z: Vector) -> Vector:
    """|z̄|, the length of all but the first entry, on a last axis of one entry."""
    if z.shape[-1] == 3:  # NumPy is slow to reduce a short axis.
        return np.hypot(z[..., 1:2], z[..., 2:])
    return np.hypot.reduce(z[..., 1:], axis=-1, keepdims=True, initial=0.0)


def _joined(head: Vector, tail: Vector) -> Vector:
    z = np.empty((*tail.shape[:-1], tail.shape[-1] + 1))
    z[..., :1] = head
    z[..., 1:] = tail
    return z


def _dot(a: Vector, b: Vector) -> Vector:
    return np.einsum("...i,...i->...", a, b)[..., None]  # type: ignore[no-any-return]


def _determinant(z: Vector) -> Vector:
    length = radius(z)
    return (z[..., :1] - length) * (z[..., :1] + length)


def _reflected(z: Vector) -> Vector:
    """Jz = (z₀, −z̄)."""
    return _joined(z[..., :1], -z[..., 1:])


@attrs.frozen
class SecondOrder(Cone):
    """x∘s = (x′s, x₀s̄ + s₀x̄). In a list of cones it is written as its size, from 2 on.

    The eigenvalues are z₀ ∓ |z̄|. A frame is a unit vector u, which stands for (1, ∓u)/2.
    """

    dimension: int

    @property
    def size(self) -> int:
        return self.dimension

    @property
    def rank(self) -> int:
        return 2

    @property
    def identity(self) -> Vector:
        e = np.zeros(self.dimension)
        e[0] = 1.0
        return e

    def product(self, x: Vector, s: Vector) -> Vector:
        z: Vector = x[..., :1] * s + s[..., :1] * x
        z[..., :1] = _dot(x, s)
        return z

    def eigenvalues(self, z: Vector) -> Vector:
        return np.asarray(z[..., :1] + _SIGNS * radius(z))

    def spectrum(self, z: Vector) -> Spectrum:
        length = radius(z)
        axis = z[..., 1:] / np.where(length > 0, length, 1.0)
        axis[..., :1] += length == 0
        return Spectrum(z[..., :1] + _SIGNS * length, axis)

    def compose(self, values: Vector, frame: Vector) -> Vector:
        low = values[..., :1]
        high = values[..., 1:]
        return _joined((high + low) / 2, (high - low) / 2 * frame)

    def parts(self, z: Vector, frame: Vector) -> Vector:
        return np.asarray(z[..., :1] + _SIGNS * _dot(z[..., 1:], frame))

    def quadratic(self, a: Vector, z: Vector) -> Vector:
        """P(a) = 2aa′ − det(a)·J."""
        return 2 * _dot(a, z) * a - _determinant(a) * _reflected(z)

    def quadratic_matrix(self, a: Vector) -> Blocks:
        determinant = _determinant(a)
        e = np.broadcast_to(self.identity, a.shape)
        right = 2 * np.stack([a, -determinant * e], axis=1)
        return Blocks(np.broadcast_to(determinant, a.shape), right, np.stack([a, e], axis=2))

    def divide(self, b: Vector, c: Spectrum) -> Vector:
        """In c's frame the parts are divided by its eigenvalues, and the rest by their mean."""
        parts = self.parts(b, c.frame)
        across = (b - self.compose(parts, c.frame)) / _mean(c)
        z = self.compose(parts / c.values, c.frame)
        z[..., 1:] += across[..., 1:]
        return z

    def quotient_matrix(self, a: Vector, c: Spectrum) -> Blocks:
        """A multiple of the identity, and four terms of rank one. The first of `left` is e."""
        mean = _mean(c)
        e = np.broadcast_to(self.identity, a.shape)
        tail = _joined(0.0 * mean, a[..., 1:])
        left = [e, tail]
        right = [tail / mean, e / mean]
        for k, sign in enumerate(_SIGNS):
            axis = _joined(e[..., :1], sign * c.frame)
            left.append(axis)
            right.append(self.product(a, axis) * (1 / c.values[:, k, None] - 1 / mean) / 2)
        diagonal = np.broadcast_to(a[..., :1] / mean, a.shape)
        return Blocks(diagonal, np.stack(right, axis=1), np.stack(left, axis=2))

    def root(self, z: Vector, w: Vector) -> Spectrum:
        """The low eigenvalue comes from the determinant, which is a sum that does not cancel."""
        values, axis = self.spectrum(z)
        squares = values * values
        mixed = 4 * _dot(squares[..., ::-1], np.maximum(self.parts(w, axis), 0.0))
        determinant = squares[..., :1] * squares[..., 1:] + mixed
        determinant += 16 * np.maximum(_determinant(w), 0.0)
        values, axis = self.spectrum(self.product(z, z) + 4 * w)
        high = values[..., 1:]
        low = determinant / np.where(high > 0, high, 1.0)
        return Spectrum(np.sqrt(_joined(low, high)), axis)

    def scaling_point(self, x: Vector, s: Vector) -> Vector:
        of_x = np.sqrt(_determinant(x))
        of_s = np.sqrt(_determinant(s))
        x = x / of_x
        s = s / of_s
        a: Vector = np.sqrt(of_s / of_x / (2 + 2 * _dot(x, s))) * (s + _reflected(x))
        return a


def _mean(c: Spectrum) -> Vector:
    return (c.values[..., :1] + c.values[..., 1:]) / 2
