"""Set the noise in a point to zero. The check then decides whether that is a solution."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.measures import ROUNDING
from wlcp_framework.values.arrays import Vector, largest

# Unknowns below each of these shares of the largest are tried as zeros.
_NOISE = (1e-18, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1.0)


def tidied(form: BoxForm, z: Vector, slack: Vector) -> Iterator[Vector]:
    """z with what its slack holds put on the bounds, and then with more and more noise as zero."""
    plain = form.w == 0
    bound = np.where(slack > 0, form.lower, form.upper)
    pushed = form.operator.row_sizes * np.abs(z - bound) < np.abs(slack) - ROUNDING * form.terms(z)
    yield (z := np.where(pushed & plain, bound, z))
    sizes = np.where(plain & (form.origin == 0) & (z != 0), np.abs(z), np.inf)
    zeroed = 0
    size = largest(z)
    for share in _NOISE:
        if (count := int(np.count_nonzero(noise := sizes <= share * size))) > zeroed:
            zeroed = count
            yield np.where(noise, 0.0, z)
