"""What "solved" means, for every kind of problem. NaN fails every test here.

With r the residual, each row must hold in its own terms d = |M||x| + |q|:  |r| ≤ tol·d.
That only shows that x solves a nearby problem, and a large x passes it whatever its residual.
So one of two more tests must hold, against sizes D of the data that x cannot enlarge:

1. |r| ≤ tol·D, with r summed exactly.
2. A Newton correction Δx is at most tol^⅔ of x's distance from its bounds, and x + Δx passes 1.
   This is Deuflhard's affine-invariant test. It is for answers whose rounding alone fails 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wlcp_framework.values.arrays import EPSILON, Vector, largest, worst
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.tolerances import NEAR, ROUNDINGS_TO_CORRECT, STEP_POWER

LEAST_WEIGHT = 1e-24
"""Beside data of size 1, doubles cannot tell a smaller weight from zero, even with a correction."""


class Correction(NamedTuple):
    """A Newton correction of a point, by its two measures."""

    step: float
    """Its size, over the point's distance from its bounds."""
    leftover: float
    """The residual after it, over the size of the data."""


class Residual(ABC):
    """What a kind of problem supplies to the check of one point. Entries are rows, or cones."""

    missed: Vector
    """|r|, which is 0 in a row that holds its unknown on a bound."""
    terms: Vector
    """d, which is positive."""

    def data_sizes(self) -> Iterator[Vector]:
        """D, after any cheaper lower bounds on it. A problem with no data yields nothing."""
        yield from ()

    def rounding(self) -> Vector:
        """How far rounding may have moved `missed`."""
        return EPSILON * self.terms

    def summed_exactly(self) -> Vector:
        """`missed`, free of rounding."""
        return self.missed + self.rounding()

    @abstractmethod
    def corrections(self) -> Iterator[Correction]:
        """Newton corrections, of which one must confirm the point. There may be none."""


def error_of(residual: Residual, tol: float) -> float:
    """The figure that `tol` bounds. It stops at the first test that passes."""
    missed = residual.missed
    own = worst(largest(missed / residual.terms))
    if own > max(tol, NEAR):
        return own

    sizes = None
    rounding = residual.rounding()
    for sizes in residual.data_sizes():
        if largest((missed + rounding) / sizes) <= tol:
            return max(own, largest(missed / sizes))

    error = math.inf
    if sizes is not None:
        unexplained = np.maximum(missed - ROUNDINGS_TO_CORRECT * rounding, 0.0)
        error = worst(own, largest(unexplained / sizes))
        if error > tol:
            return error
        error = worst(largest(residual.summed_exactly() / sizes))
    elif own > tol:
        return own

    if error > tol:
        with suppress(Halt):  # With no time for a factorisation, the point stays unconfirmed.
            for step, leftover in residual.corrections():
                error = min(error, worst(min(step, 1.0) ** STEP_POWER, leftover))
                if error <= tol:
                    break
    return max(own, error)
