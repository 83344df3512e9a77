"""Kernels whose barrier term is a power of 1/v.

Each `centering` is −w(t)·v·ψ′(v) multiplied out in r = 1/v, so that it holds at a zero target.
"""

import attrs
import numpy as np

from wlcp_framework import Interval, KernelFunction, Vector


def _power_barrier(v: Vector, q: float) -> Vector:
    """(v^(1−q) − 1)/(q − 1), in a form that does not cancel for q near 1."""
    return np.expm1((1.0 - q) * np.log(v)) / (q - 1.0)


@attrs.frozen
class SelfRegularKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (v^(1−q) − 1)/(q(q − 1)) − (q − 1)(v − 1)/q; q = 2 is the paper's."""

    q: float = attrs.field(default=3.0, validator=Interval(1))

    def value(self, v: Vector) -> Vector:
        barrier = _power_barrier(v, self.q) - (self.q - 1.0) * (v - 1.0)
        return (v * v - 1.0) / 2.0 + barrier / self.q

    def derivative(self, v: Vector) -> Vector:
        return v - ((1.0 / v) ** self.q + self.q - 1.0) / self.q

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        return products * (r * (r**self.q + self.q - 1.0) / self.q - 1.0)


@attrs.frozen
class InverseSquareKernel(KernelFunction):
    """ψ(v) = (v − 1/v)²/2."""

    def value(self, v: Vector) -> Vector:
        return (v - 1.0 / v) ** 2 / 2.0

    def derivative(self, v: Vector) -> Vector:
        return v - 1.0 / (v * v * v)

    def centering(self, products: Vector, target: Vector) -> Vector:
        return target * (target / products) - products


@attrs.frozen
class PowerBarrierKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (v^(1−q) − 1)/(q − 1)."""

    q: float = attrs.field(default=2.0, validator=Interval(1))

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 + _power_barrier(v, self.q)

    def derivative(self, v: Vector) -> Vector:
        return v - (1.0 / v) ** self.q

    def centering(self, products: Vector, target: Vector) -> Vector:
        return target * np.sqrt(target / products) ** (self.q - 1.0) - products


@attrs.frozen
class LinearGrowthKernel(KernelFunction):
    """ψ(v) = v − 1 + (v^(1−q) − 1)/(q − 1)."""

    q: float = attrs.field(default=2.0, validator=Interval(1))

    def value(self, v: Vector) -> Vector:
        return v - 1.0 + _power_barrier(v, self.q)

    def derivative(self, v: Vector) -> Vector:
        return 1.0 - (1.0 / v) ** self.q

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        return products * r * (r**self.q - 1.0)


@attrs.frozen
class TwoPowersKernel(KernelFunction):
    """ψ(v) = (v^(p+1) − 1)/(p + 1) + (v^(1−q) − 1)/(q − 1)."""

    p: float = attrs.field(default=0.5, validator=Interval(0, 1, "[]"))
    q: float = attrs.field(default=2.0, validator=Interval(1))

    def value(self, v: Vector) -> Vector:
        return (v ** (self.p + 1.0) - 1.0) / (self.p + 1.0) + _power_barrier(v, self.q)

    def derivative(self, v: Vector) -> Vector:
        return v**self.p - (1.0 / v) ** self.q

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        return products * (r ** (self.q + 1.0) - r ** (1.0 - self.p))
