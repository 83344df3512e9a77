"""Make the exact zeros that an iterate only comes near. The check then judges the new point."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector, largest, times
from wlcp_framework.values.tolerances import ROUNDING, TINY

# Unknowns below each of these shares of the largest are tried as zeros.
_NOISE_SHARES = (1e-18, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1.0)


def on_bounds(form: BoxForm, z: Vector, slack: Vector) -> Iterator[Vector]:
    """z with each unknown on its bound that is nearer to it than its slack is to zero.

    The two are compared as shares of the rows' terms, and then by the size of the row.
    """
    operator = form.operator
    terms = form.terms(z) + TINY
    bound = np.where(slack > 0, form.lower, form.upper)
    room = np.where(form.w > 0, np.inf, np.abs(z - bound))
    push = np.abs(slack) - ROUNDING * terms
    slopes = [operator.row_sizes]
    if operator.entries is not None:
        slopes.insert(0, terms * times(operator.magnitudes.T, 1 / terms))
    previous = z
    for slope in slopes:
        tidy = np.where(slope * room < push, bound, z)
        if not (np.array_equal(tidy, previous) or np.array_equal(tidy, z)):
            previous = tidy
            yield tidy


def without_noise(form: BoxForm, z: Vector) -> Iterator[Vector]:
    """z with more and more of its smallest entries as zeros."""
    sizes = np.where((form.w == 0) & (form.origin == 0) & (z != 0), np.abs(z), np.inf)
    zeroed = 0
    size = largest(z)
    for share in _NOISE_SHARES:
        noise = sizes <= share * size
        if (count := int(np.count_nonzero(noise))) > zeroed:
            zeroed = count
            yield np.where(noise, 0.0, z)
