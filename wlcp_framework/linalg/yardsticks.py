"""The user's units and the balanced ones, stacked so that one pass checks an answer in all."""

import attrs
import numpy as np

from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.values.arrays import Vector


@attrs.frozen(eq=False)
class Yardsticks:
    """Row 0 is for the user's units, and each further row for one scaling."""

    rows: Vector
    """The factor for each equation."""
    magnitudes: Vector
    """The m that makes m·z comparable with that equation's slack, before its factor."""
    unknowns: Vector
    """The factor that takes z to the units of q in the last, most balanced, row."""


def yardsticks_for(magnitude: float, scalings: tuple[Scaling, ...]) -> Yardsticks:
    """The yardsticks of a matrix with max|M| = magnitude, which each scaling brings to 1."""
    proper = [scaling for scaling in scalings if not scaling.is_identity]
    ones = np.ones(proper[0].rows.size if proper else 1)
    rows = np.stack([ones, *(scaling.rows for scaling in proper)])
    magnitudes = np.stack([magnitude * ones, *(1 / (s.rows * s.columns) for s in proper)])
    return Yardsticks(rows, magnitudes, rows[-1] * magnitudes[-1])
