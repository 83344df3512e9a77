"""The interface between a problem and its matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.blocks import Blocks, triangular_blocks
from wlcp_framework.linalg.scaling import Scaling, candidate_scalings, row_maxima, scale_matrix
from wlcp_framework.values.arrays import Matrix, Vector

Solve = Callable[[Vector], Vector]
Factorize = Callable[[Vector], Solve]
"""From a diagonal d to a solver for M + diag(d). It raises LinAlgError on a zero pivot.

An infinite d[i] fixes unknown i at zero and drops equation i.
"""

# Stands in for an infinite diagonal entry: beside it, the rest of a row is far below rounding.
_PENALTY = 1e40


class Operator(ABC):
    """A square matrix, with whatever analysis of it is worth keeping between solves."""

    structure: ClassVar[str]

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.size: int = matrix.shape[0]

    @abstractmethod
    def factorizers(self) -> Iterator[Factorize]:
        """Ways to factorise, from the fastest to the safest."""

    def multiply(self, v: Vector) -> Vector:
        """Mv."""
        product: Vector = self.matrix @ v
        return product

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
        return row_maxima(self._magnitudes)

    @cached_property
    def magnitude(self) -> float:
        """m = max|M|, or 1 for a zero matrix."""
        return float(self.row_sizes.max(initial=0.0)) or 1.0

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """Units in which the matrix is balanced."""
        return candidate_scalings(self._magnitudes, self.row_sizes)

    @cached_property
    def blocks(self) -> Blocks | None:
        """The block-triangular form, where the matrix has one."""
        return None if self.entries is None else triangular_blocks(self.entries)

    def scaled(self, scaling: Scaling) -> "Operator":
        """The operator in the units of one of its `scalings`, kept for the next solve."""
        if scaling.is_identity:
            return self
        if scaling not in self._scaled:
            self._scaled[scaling] = self._rescaled(scaling)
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
        return np.where(diagonal == np.inf, _PENALTY * self.magnitude, diagonal)

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return type(self), (self.matrix,)


def require_pivots(info: int) -> None:
    """Raise LinAlgError for a LAPACK status that reports a zero pivot."""
    if info != 0:
        raise np.linalg.LinAlgError("the matrix is singular")
