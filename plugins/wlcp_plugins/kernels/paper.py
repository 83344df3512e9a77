"""The two kernels of Darvay and Máthé's paper."""

import attrs
import numpy as np

from wlcp_framework import KernelFunction, Vector


@attrs.frozen
class LogarithmicKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 − ln v, which gives the classical Newton direction."""

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 - np.log(v)

    def derivative(self, v: Vector) -> Vector:
        return v - 1.0 / v

    def centering(self, products: Vector, target: Vector) -> Vector:
        return target - products


@attrs.frozen
class ChiWangLesajaKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + (1/v − 1)/2 − (v − 1)/2, of Chi, Wang and Lesaja."""

    def value(self, v: Vector) -> Vector:
        return (v * v - 1.0) / 2.0 + (1.0 / v - 1.0) / 2.0 - (v - 1.0) / 2.0

    def derivative(self, v: Vector) -> Vector:
        return v - 0.5 / (v * v) - 0.5

    def centering(self, products: Vector, target: Vector) -> Vector:
        # w(t)(v + 1/v)/2 − xs, written in 1/v so that a zero target is no division by zero.
        return 0.5 * np.sqrt(target / products) * (products + target) - products
