"""A kernel."""

import attrs
import numpy as np

from wlcp_framework import Interval, KernelFunction, Vector


@attrs.frozen
class BlendedKernel(KernelFunction):
    """ψ(v) = (v² − 1)/2 + share·(1/v − 1) − (1 − share)·ln v."""

    share: float = attrs.field(default=0.5, validator=Interval(0, 1, "[]"))

    def value(self, v: Vector) -> Vector:
        return (v * v - 1) / 2 + self.share * (1 / v - 1) - (1 - self.share) * np.log(v)

    def derivative(self, v: Vector) -> Vector:
        return v - self.share / (v * v) - (1 - self.share) / v
