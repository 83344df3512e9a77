"""What the linear solvers share."""

from collections.abc import Callable, Iterator

import numpy as np

from wlcp_framework.interfaces.linear_solver import Factorize, Solve
from wlcp_framework.values.arrays import Vector

# Stands in for an infinite diagonal entry: beside it, the rest of a row is far below rounding.
_PENALTY = 1e100
# A preconditioner gets this many times the row's size instead. Multigrid adds the rows of held and
# free unknowns together, so a larger entry would swamp the free ones.
_PRECONDITIONER_PENALTY = 100.0


class Fallbacks:
    """A `factorize` with safer ways behind it, for a factorisation that fails or is inaccurate.

    Each way also takes an infinite d[i], which removes unknown i and equation i.
    """

    def __init__(self, ways: Callable[[], Iterator[Factorize]]) -> None:
        self.ways = ways

    def __call__(self, diagonal: Vector) -> Solve:
        if (solve := first_that_works(self.ways(), diagonal)) is None:
            raise np.linalg.LinAlgError("the matrix is singular")
        return solve


def first_that_works(ways: Iterator[Factorize], diagonal: Vector) -> Solve | None:
    """Take ways from the iterator until one factorises."""
    for factorize in ways:
        try:
            return factorize(diagonal)
        except np.linalg.LinAlgError:
            continue
    return None


def penalized(diagonal: Vector, magnitude: float) -> Vector:
    """The diagonal with its infinite entries made finite, so that the pattern can stay."""
    return np.minimum(diagonal, _PENALTY * (magnitude or 1.0))


def for_preconditioner(diagonal: Vector, row_sizes: Vector) -> Vector:
    """The diagonal with a stiff spring in place of each infinite entry."""
    return np.where(diagonal < np.inf, diagonal, _PRECONDITIONER_PENALTY * row_sizes)


def require_pivots(info: int) -> None:
    """Raise LinAlgError for a LAPACK status that reports a zero pivot."""
    if info != 0:
        raise np.linalg.LinAlgError("the matrix is singular")
