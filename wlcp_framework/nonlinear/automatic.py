"""Sparse Jacobians from a library's products with them, as JAX and PyTorch give."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.nonlinear.differences import Colouring, coloured
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.residual import scrambled
from wlcp_framework.values.arrays import Indices, MatrixLike, Sparse, Vector, times
from wlcp_framework.values.halt import require_time

IN_X = 0
IN_PARAMETERS = 1
# Up to this many columns, each has a product of its own, and no pattern is looked for.
_MOST_UNCOLOURED = 16
# The products of one call of the library.
_MOST_SEEDS = 128
# A matrix has all its entries if one more product agrees with it to this share of its terms.
_AGREEMENT = 1e-10
# The pattern is first looked for at this relative distance from the start, where nothing is zero.
_BESIDE = 0.01


class Differentiable(ABC):
    """F(x, parameters) in doubles. J is its Jacobian in x, or in the flattened parameters."""

    @abstractmethod
    def __call__(self, x: Vector, parameters: Vector) -> Vector:
        """F."""

    @abstractmethod
    def forward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        """Jv for each row v of `seeds`."""

    @abstractmethod
    def backward(self, argument: int, x: Vector, parameters: Vector, seeds: Vector) -> Vector:
        """J′v for each row v of `seeds`."""

    def prefers_backward(self, rows: int, columns: int) -> bool:
        """Whether a Jacobian of this shape is quicker to take row by row."""
        return rows < columns


def automatic_mcp(
    F: Differentiable, x0: MatrixLike, parameters: MatrixLike, **options: Any
) -> NonlinearMCP:
    """The problem with both Jacobians. The options are those of a NonlinearMCP."""
    plain = NonlinearMCP(F, x0, parameters=parameters, **options)
    return NonlinearMCP(
        F,
        x0,
        jacobian=_Jacobian(F, IN_X, plain),
        parameters=parameters,
        parameter_jacobian=_Jacobian(F, IN_PARAMETERS, plain),
        **options,
    )


class _Jacobian:
    """One product for each colour, and one more that shows whether the pattern lacks an entry.

    A branch of F can hide an entry at any number of points. So the pattern is never trusted: where
    it falls short, every column is taken alone, and the pattern grows.
    """

    def __init__(self, F: Differentiable, argument: int, problem: NonlinearMCP) -> None:
        assert problem.parameters is not None
        shape = problem.x0.size, (problem.x0, problem.parameters)[argument].size
        self._argument = argument
        self._problem = problem
        self._transposed = F.prefers_backward(*shape)
        self._products = F.backward if self._transposed else F.forward
        self._shape = shape[::-1] if self._transposed else shape
        self._colouring: Colouring | None = None

    def __call__(self, x: Vector, parameters: Vector) -> Sparse:
        point = np.asarray(x, np.float64), np.asarray(parameters, np.float64)
        self._colouring = colouring = self._colouring or coloured(self._first_pattern())
        if (matrix := self._by_colours(point, colouring)) is None:
            matrix = self._by_columns(point)
            self._colouring = coloured(sp.csr_array(colouring.pattern + (matrix != 0)))
        return sp.csr_array(matrix.T if self._transposed else matrix)

    def _first_pattern(self) -> Sparse:
        function = self._problem.function
        if self._shape[1] <= _MOST_UNCOLOURED:
            return sp.csr_array(np.ones(self._shape))
        if self._argument == IN_X and (given := function.structure.sparsity) is not None:
            return sp.csr_array(given.T if self._transposed else given)
        assert function.parameters is not None
        margin = _BESIDE * function.typical
        x = function.inside(function.x0, 2 * margin) + margin * scrambled(margin.size)
        theta = function.parameters
        shares = _BESIDE * scrambled(theta.size).reshape(theta.shape)
        matrix = self._by_columns((function.clip(x), theta + shares * (theta + (theta == 0))))
        matrix.data = 1.0 * np.isfinite(matrix.data)
        matrix.eliminate_zeros()
        return sp.csr_array(matrix)

    def _by_colours(self, point: tuple[Vector, Vector], colouring: Colouring) -> Any:
        """The matrix, or None if it has entries outside the pattern."""
        pattern, colours = colouring
        probe = scrambled(colours.size)
        entry_colours = colours.repeat(np.diff(pattern.indptr))
        entries = np.zeros(entry_colours.size)
        for first, seeds in _seeds(colours):
            products = self._products(self._argument, *point, np.vstack([seeds, probe]))
            taken = (first <= entry_colours) & (entry_colours < first + len(seeds))
            entries[taken] = products[entry_colours[taken] - first, pattern.indices[taken]]
        matrix = sp.csc_array((entries, pattern.indices, pattern.indptr), self._shape)
        missed = np.abs(times(matrix, probe) - products[-1])
        terms = np.bincount(pattern.indices, np.abs(entries), missed.size)
        # An infinite slope spoils the other products of its row, so they show nothing.
        if not np.isfinite(products[-1]).all():
            spoilt = np.flatnonzero(~np.isfinite(products[-1]))
            return matrix + sp.csc_array((spoilt + np.nan, (spoilt, 0 * spoilt)), self._shape)
        return None if (missed > _AGREEMENT * terms).any() else matrix

    def _by_columns(self, point: tuple[Vector, Vector]) -> Any:
        columns = _seeds(np.arange(self._shape[1]))
        parts = [sp.csr_array(self._products(self._argument, *point, v)) for _, v in columns]
        return sp.vstack(parts, format="csr").T


def _seeds(colours: Indices) -> Iterator[tuple[int, Vector]]:
    """For each colour the vector that is 1 in its columns: a few at a time, after their number."""
    count = int(colours.max(initial=0)) + 1
    for first in range(0, count, _MOST_SEEDS - 1):
        require_time()
        yield first, 1.0 * (colours == np.arange(first, count)[: _MOST_SEEDS - 1, None])
