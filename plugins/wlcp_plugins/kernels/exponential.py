"""Kernels with an exponential barrier term.

Each `centering` is −w(t)·v·ψ′(v) multiplied out in r = 1/v, so that it holds at a zero target.
"""

import math

import attrs
import numpy as np

from wlcp_framework import KernelFunction, Vector

_RATIO_FACTOR = (math.e - 1.0) ** 2 / math.e
# Beyond this v, exp(v) overflows and exp(−v) is zero.
_OUT_OF_RANGE = 750.0


@attrs.frozen
class ExponentialKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + exp(1/v − 1) − 1."""

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 + np.expm1(1.0 / v - 1.0)

    def derivative(self, v: Vector) -> Vector:
        return v - np.exp(1.0 / v - 1.0) / (v * v)

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        return target * r * np.exp(r - 1.0) - products


@attrs.frozen
class ExponentialIntegralKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 − ∫₁ᵛ exp(1/u − 1) du."""

    def value(self, v: Vector) -> Vector:
        from scipy.special import expi  # Slow to import, and every solve loads this package.

        # u·exp(1/u) − Ei(1/u) has the derivative exp(1/u). Near 0 both terms overflow.
        with np.errstate(over="ignore", invalid="ignore"):
            integral = v * np.exp(1.0 / v - 1.0) - 1.0 - (expi(1.0 / v) - expi(1.0)) / math.e
        overflowed = ~np.isfinite(integral) & (v < 1.0)
        return np.where(overflowed, np.inf, (v * v - 1.0) / 2.0 - integral)

    def derivative(self, v: Vector) -> Vector:
        return v - np.exp(1.0 / v - 1.0)

    def centering(self, products: Vector, target: Vector) -> Vector:
        r: Vector = np.sqrt(target / products)
        return products * (r * np.exp(r - 1.0) - 1.0)


@attrs.frozen
class ExponentialRatioKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (e − 1)²/(e(exp(v) − 1)) − (e − 1)/e, where e = exp(1)."""

    def value(self, v: Vector) -> Vector:
        barrier = -np.exp(-v) / np.expm1(-v) - 1.0 / (math.e - 1.0)
        return (v * v - 1.0) / 2.0 + _RATIO_FACTOR * barrier

    def derivative(self, v: Vector) -> Vector:
        fall: Vector = np.exp(-v) / np.expm1(-v) ** 2
        return v - _RATIO_FACTOR * fall

    def centering(self, products: Vector, target: Vector) -> Vector:
        r = np.sqrt(target / products)
        v = 1.0 / np.maximum(r, 1.0 / _OUT_OF_RANGE)
        fall: Vector = r * np.exp(-v) / np.expm1(-v) ** 2
        return products * (_RATIO_FACTOR * fall - 1.0)
