"""The half-line z ≥ 0, whose product is the usual one."""

from typing import Any

import attrs
import numpy as np

from wlcp_framework.cones.cone import Cone, Spectrum
from wlcp_framework.values.arrays import Vector


@attrs.frozen
class HalfLine(Cone):
    """An entry is its own eigenvalue. In a list of cones it is written 1."""

    @property
    def size(self) -> int:
        return 1

    @property
    def rank(self) -> int:
        return 1

    @property
    def identity(self) -> Vector:
        return np.ones(1)

    def product(self, x: Vector, s: Vector) -> Vector:
        return x * s

    def spectrum(self, z: Vector) -> Spectrum:
        return Spectrum(z, None)

    def compose(self, values: Vector, frame: Any) -> Vector:
        return values

    def parts(self, z: Vector, frame: Any) -> Vector:
        return z

    def quadratic(self, a: Vector, z: Vector) -> Vector:
        return a * a * z

    def divide(self, b: Vector, c: Spectrum) -> Vector:
        return b / c.values

    def scaling_point(self, x: Vector, s: Vector) -> Vector:
        return np.sqrt(s) / np.sqrt(x)
