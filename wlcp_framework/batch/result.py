"""What `solve_batch` returns."""

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from wlcp_framework.values.arrays import Mask, Vector
from wlcp_framework.values.result import Result


@attrs.frozen(eq=False)
class BatchResult:
    """Row i of each array belongs to problem i, and means what it means in a Result."""

    x: Vector
    s: Vector
    status: NDArray[np.object_]
    """A Status for each problem."""
    error: Vector
    iterations: NDArray[np.int64]
    """Pivots and Newton steps."""
    unsolved: Mapping[int, Result]
    """The whole Result, with its message and any certificate, of each problem not solved."""

    @property
    def solved(self) -> Mask:
        """For each problem, whether its status is "solved"."""
        solved = np.ones(len(self.x), dtype=np.bool_)
        solved[list(self.unsolved)] = False
        return solved
