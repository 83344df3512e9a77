"""The Jordan algebra of a product of second-order cones, on all of its cones at once."""

from typing import NamedTuple

import numpy as np

from wlcp_framework.values.arrays import EPSILON, Indices, Vector


class Spectrum(NamedTuple):
    """z = low·(1, −axis)/2 + high·(1, axis)/2 in each cone. A half-line has low = high."""

    low: Vector
    high: Vector
    axis: Vector


class Blocks(NamedTuple):
    """A block for each cone: its part of diag(diagonal) + Σ left[k]·right[k]′."""

    diagonal: Vector
    left: Vector
    right: Vector


class Cones:
    """A vector has an entry for each unknown; a figure such as a norm has one for each cone."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes = sizes
        self.heads = np.cumsum(sizes) - sizes
        self.owner = np.repeat(np.arange(sizes.size), sizes)
        self.identity = np.zeros(self.owner.size)
        self.identity[self.heads] = 1.0
        self.tails = 1.0 - self.identity
        self._first_axis = np.roll(self.identity, 1) * self.tails

    def sum(self, v: Vector) -> Vector:
        """The sum over each cone."""
        return np.add.reduceat(v, self.heads)

    def largest(self, v: Vector) -> Vector:
        """The largest magnitude in each cone."""
        return np.maximum.reduceat(np.abs(v), self.heads)

    def radius(self, z: Vector) -> Vector:
        """|z̄|, the length of all but the first entry."""
        return np.hypot.reduceat(z * self.tails, self.heads)

    def spectrum(self, z: Vector) -> Spectrum:
        """The eigenvalues z₀ ± |z̄|, and their frame."""
        head = z[self.heads]
        radius = self.radius(z)
        length = np.where(radius > 0, radius, 1.0)[self.owner]
        axis = z * self.tails / length + self._first_axis * (radius == 0)[self.owner]
        return Spectrum(head - radius, head + radius, axis)

    def compose(self, low: Vector, high: Vector, axis: Vector) -> Vector:
        """The vector with these eigenvalues and this frame."""
        z = ((high - low) / 2)[self.owner] * axis
        z[self.heads] = (high + low) / 2
        return z

    def along(self, z: Vector, axis: Vector) -> tuple[Vector, Vector]:
        """z₀ ∓ z̄′axis, which are the eigenvalues if z has this frame."""
        head = z[self.heads]
        lean = self.sum(z * axis)
        return head - lean, head + lean

    def power(self, z: Vector, exponent: float) -> Vector:
        """A power of an interior point."""
        low, high, axis = self.spectrum(z)
        return self.compose(low**exponent, high**exponent, axis)

    def project(self, z: Vector) -> Vector:
        """The nearest point of the cone."""
        low, high, axis = self.spectrum(z)
        edge = self.compose(0.0 * low, np.maximum(high, 0.0), axis)
        return np.where((low >= 0)[self.owner], z, edge)

    def product(self, x: Vector, s: Vector) -> Vector:
        """x∘s = (x′s, x₀s̄ + s₀x̄)."""
        z: Vector = x[self.heads][self.owner] * s + s[self.heads][self.owner] * x
        z[self.heads] = self.sum(x * s)
        return z

    def divide(self, b: Vector, c: Spectrum) -> Vector:
        """The z with c∘z = b."""
        low, high = self.along(b, c.axis)
        across = (b - self.compose(low, high, c.axis)) * (2 / (c.low + c.high))[self.owner]
        z = self.compose(low / c.low, high / c.high, c.axis)
        z += across * self.tails
        return z

    def quotient(self, z: Vector, c: Spectrum) -> Blocks:
        """The map from b to (z∘b) divided by c."""
        mean = ((c.low + c.high) / 2)[self.owner]
        e = self.identity
        tail = z * self.tails
        left = [e, tail]
        right = [tail / mean, e / mean]
        for value, frame in ((c.low, e - c.axis), (c.high, e + c.axis)):
            left.append(frame)
            right.append(self.product(z, frame) * (1 / value[self.owner] - 1 / mean) / 2)
        return Blocks(z[self.heads][self.owner] / mean, np.array(left), np.array(right))

    def determinant(self, z: Vector) -> Vector:
        """The product of the two eigenvalues."""
        head: Vector = z[self.heads]
        return (head - (radius := self.radius(z))) * (head + radius)

    def reflect(self, z: Vector) -> Vector:
        """Jz = (z₀, −z̄)."""
        return z * (self.identity - self.tails)

    def quadratic(self, a: Vector, z: Vector) -> Vector:
        """P(a)z = 2(a′z)a − det(a)·Jz, which is a²z on a half-line."""
        along = self.sum(a * z)[self.owner]
        determinant = self.determinant(a)[self.owner]
        return 2 * along * a - determinant * self.reflect(z)

    def scaling_point(self, x: Vector, s: Vector) -> Vector:
        """Nesterov and Todd's a, with P(a)x = s."""
        of_x, of_s = (np.sqrt(self.determinant(z))[self.owner] for z in (x, s))
        x = x / of_x
        s = s / of_s
        a: Vector = np.sqrt(of_s / of_x / (2 + 2 * self.sum(x * s))[self.owner])
        a *= s + self.reflect(x)
        return a

    def steepest(self, z: Vector, dz: Vector) -> Vector:
        """−1/α for the step α at which z + α·dz leaves each cone; not negative if it never does."""
        return self.spectrum(self.quadratic(self.power(z, -0.5), dz)).low

    def root(self, z: Vector, w: Vector) -> Spectrum:
        """√(z∘z + 4w), whose low eigenvalue is found from a sum that does not cancel."""
        low, high, axis = self.spectrum(z)
        below, above = np.maximum(self.along(w, axis), 0.0)
        mixed = 4 * (high * high * below + low * low * above)
        determinant = (low * high) ** 2 + mixed + 16 * np.maximum(self.determinant(w), 0.0)
        _, top, axis = self.spectrum(self.product(z, z) + 4 * w)
        return Spectrum(np.sqrt(determinant / np.where(top > 0, top, 1.0)), np.sqrt(top), axis)

    def residual(self, x: Vector, s: Vector, w: Vector) -> Vector:
        """(x + s − √((x − s)² + 4w))/2, which is zero just if x and s are inside and x∘s = w."""
        root = self.compose(*self.root(x - s, w))
        # Multiplied out it keeps the digits of the smaller of x and s, where the divisor allows.
        divisor = self.spectrum(x + s + root)
        sound = (divisor.low > EPSILON**0.25 * divisor.high) & ((x + s)[self.heads] > 0)
        stable = 2 * self.divide(self.product(x, s) - w, divisor)
        return np.where(sound[self.owner], stable, (x + s - root) / 2)
