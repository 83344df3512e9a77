"""Kernels with a trigonometric barrier term. Here h = π(1 − v)/(4v + 2), so h′ = −6π/(4v + 2)².

Each `centering` is −w(t)·v·ψ′(v) multiplied out in r = 1/v, so that it holds at a zero target.
"""

import attrs
import numpy as np

from wlcp_framework import KernelFunction, Vector

# Keeps sin(πr)/r from being 0/0 at a zero target; below this r the ratio no longer changes.
_NEARLY_ZERO = 1e-100


@attrs.frozen
class TangentKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (6/π)·tan h, where h = π(1 − v)/(4v + 2)."""

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 + 6.0 / np.pi * np.tan(np.pi * (1.0 - v) / (4.0 * v + 2.0))

    def derivative(self, v: Vector) -> Vector:
        h = np.pi * (1.0 - v) / (4.0 * v + 2.0)
        return v - (6.0 / ((4.0 * v + 2.0) * np.cos(h))) ** 2

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        h = np.pi * (r - 1.0) / (4.0 + 2.0 * r)
        return target * r * (6.0 / ((4.0 + 2.0 * r) * np.cos(h))) ** 2 - products


@attrs.frozen
class CotangentKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (4/π)·cot(πv/(1 + v))."""

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 + 4.0 / (np.pi * np.tan(np.pi * v / (1.0 + v)))

    def derivative(self, v: Vector) -> Vector:
        # sin(πv/(1 + v)) = sin(π/(1 + v)), and the smaller angle loses no digits.
        return v - (2.0 / ((1.0 + v) * np.sin(np.pi * np.minimum(v, 1.0) / (1.0 + v)))) ** 2

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.maximum(np.sqrt(target / products), _NEARLY_ZERO)
        sine = np.sin(np.pi * np.minimum(r, 1.0) / (1.0 + r))
        return products * (r * (2.0 * r / ((1.0 + r) * sine)) ** 2 - 1.0)


@attrs.frozen
class LogarithmTangentKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 − ln v + tan²(h)/8, where h = π(1 − v)/(4v + 2)."""

    def value(self, v: Vector) -> Vector:
        tangent: Vector = np.tan(np.pi * (1.0 - v) / (4.0 * v + 2.0))
        return (v * v - 1.0) / 2.0 - np.log(v) + tangent * tangent / 8.0

    def derivative(self, v: Vector) -> Vector:
        tangent: Vector = np.tan(np.pi * (1.0 - v) / (4.0 * v + 2.0))
        return v - 1.0 / v - 1.5 * np.pi * (tangent + tangent**3) / (4.0 * v + 2.0) ** 2

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        tangent: Vector = np.tan(np.pi * (r - 1.0) / (4.0 + 2.0 * r))
        extra = 1.5 * np.pi * r * (tangent + tangent**3) / (4.0 + 2.0 * r) ** 2
        return target * (1.0 + extra) - products
