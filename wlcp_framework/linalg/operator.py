"""The interface between a problem and its matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.blocks import Blocks, independent_parts, triangular_blocks
from wlcp_framework.linalg.scaling import Scaling, candidate_scalings, row_maxima, scale_matrix
from wlcp_framework.linalg.yardsticks import Yardsticks, yardsticks_for
from wlcp_framework.values.arrays import Indices, Matrix, Vector

Solve = Callable[[Vector], Vector]
Factorize = Callable[[Vector], Solve]
"""From a diagonal d to a solver for M + diag(d). It raises LinAlgError on a zero pivot.

An infinite d[i] takes unknown i and equation i out; what the solver returns there is arbitrary.
"""

# Stands in for an infinite diagonal entry: beside it, the rest of a row is far below rounding.
_PENALTY = 1e100
_POWER_STEPS = 6
_DOMINANCE_ROUNDING = 1e-14


class Operator(ABC):
    """A square matrix, with whatever analysis of it is worth keeping between solves."""

    structure: ClassVar[str]

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.size: int = matrix.shape[0]

    @abstractmethod
    def factorizers(self) -> Iterator[Factorize]:
        """Ways to factorise, from the fastest to the safest."""

    @cached_property
    def fastest_factorizer(self) -> Factorize:
        """The first of the `factorizers`."""
        return next(self.factorizers())

    def multiply(self, v: Vector) -> Vector:
        """Mv."""
        product: Vector = self.matrix @ v
        return product

    def rough_multiply(self, v: Vector) -> Vector:
        """Mv to about six digits, where that is quicker."""
        return self.multiply(v)

    @property
    def cheap_products(self) -> int:
        """How many products cost about as much as one factorisation; 0 if too few to matter."""
        return 0

    @property
    def first_order_budget(self) -> int:
        """How many projected steps are worth trying before any Newton step."""
        return 0

    @cached_property
    def symmetric(self) -> bool:
        """Whether M is known to equal its transpose."""
        return False

    @cached_property
    def norm(self) -> float:
        """An estimate of the largest growth ‖Mv‖/‖v‖, from a few steps of the power method."""
        v, growth = np.random.default_rng(0).standard_normal(self.size), self.magnitude
        for _ in range(_POWER_STEPS):
            v = self.rough_multiply(v / (np.linalg.norm(v) or 1.0))
            growth = max(growth, float(np.linalg.norm(v)))
        return growth

    def bound_terms(self, v: Vector) -> Vector:
        """|M||v|, which bounds the rounding in Mv."""
        bound: Vector = self._magnitudes @ np.abs(v)
        return bound

    @property
    def entries(self) -> "Matrix | None":
        """The matrix, or None where only its products are known."""
        matrix: Matrix = self.matrix
        return matrix

    @cached_property
    def row_sizes(self) -> Vector:
        """The largest magnitude in each row."""
        return row_maxima(self.matrix)

    @cached_property
    def magnitude(self) -> float:
        """m = max|M|, or 1 for a zero matrix."""
        return float(self.row_sizes.max(initial=0.0)) or 1.0

    @cached_property
    def dominant(self) -> bool:
        """Whether a positive diagonal dominates every row, in these units or in the user's.

        Elimination is then stable for any diagonal ≥ 0, and needs no shift and no refinement.
        """
        if self.entries is None or self.size == 0:
            return False
        diagonal = self.matrix.diagonal()
        if abs(self.matrix[:1]).sum() > 3 * diagonal[0]:  # The first row settles most cases.
            return False
        surplus = 2 * diagonal - self.bound_terms(np.ones(self.size))
        noise = _DOMINANCE_ROUNDING * diagonal
        return bool(diagonal.min() > 0 and (surplus >= -noise).all() and (surplus > noise).any())

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """Units in which the matrix is balanced."""
        return candidate_scalings(self.matrix, self.row_sizes, lambda: self.dominant)

    @cached_property
    def blocks(self) -> Blocks | None:
        """The block-triangular form, where the matrix has one."""
        return None if self.entries is None else triangular_blocks(self.entries)

    @cached_property
    def parts(self) -> Indices | None:
        """For each unknown the independent part that it belongs to, if there are several."""
        return None if self.entries is None else independent_parts(self.entries)

    @cached_property
    def yardsticks(self) -> Yardsticks:
        """The units in which answers are checked."""
        return yardsticks_for(self.magnitude, self.scalings)

    def scaled(self, scaling: Scaling) -> "Operator":
        """The operator in the units of one of its `scalings`, kept for the next solve."""
        if scaling.is_identity:
            return self
        if scaling not in self._scaled:
            scaled = self._rescaled(scaling)
            if self.dominant:
                scaled.dominant = True
            self._scaled[scaling] = scaled
        return self._scaled[scaling]

    def _rescaled(self, scaling: Scaling) -> "Operator":
        return type(self)(scale_matrix(self.matrix, scaling.rows, scaling.columns))

    @cached_property
    def _scaled(self) -> dict[Scaling, "Operator"]:
        return {}

    @cached_property
    def _magnitudes(self) -> Matrix:
        matrix = self.matrix
        if isinstance(matrix, np.ndarray):
            return np.abs(matrix)
        return sp.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)

    def _penalized(self, diagonal: Vector) -> Vector:
        """The diagonal with its infinite entries made finite, so that the pattern can stay."""
        return np.minimum(diagonal, _PENALTY * self.magnitude)

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return type(self), (self.matrix,)


def require_pivots(info: int) -> None:
    """Raise LinAlgError for a LAPACK status that reports a zero pivot."""
    if info != 0:
        raise np.linalg.LinAlgError("the matrix is singular")
