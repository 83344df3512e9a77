"""A problem's matrix, with whatever analysis of it a method has asked for."""

from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from wlcp_framework.interfaces.linear_solver import Factorize, LinearSolver, Solve
from wlcp_framework.linalg.banded import BandedSolver
from wlcp_framework.linalg.blocks import (
    Blocks,
    independent_parts,
    irreducible_blocks,
    triangular_blocks,
)
from wlcp_framework.linalg.budgeted import BudgetedKrylov
from wlcp_framework.linalg.dense import DenseSolver, is_symmetric
from wlcp_framework.linalg.dominance import is_dominant
from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.iterative import IterativeSolver
from wlcp_framework.linalg.krylov import norm_estimate
from wlcp_framework.linalg.outside import guarded
from wlcp_framework.linalg.scaling import (
    Scaling,
    candidate_scalings,
    power_of_two,
    row_maxima,
    scale_matrix,
)
from wlcp_framework.linalg.separator import Layers, layers_of
from wlcp_framework.linalg.sparse import SparseSolver
from wlcp_framework.linalg.storage import Compressed, as_dense, compressed, structure_of
from wlcp_framework.linalg.symmetry import is_symmetric_by_products, symmetrizing_signs
from wlcp_framework.values.arrays import Indices, Mask, Matrix, Vector, largest, locked, times
from wlcp_framework.values.extras import optional
from wlcp_framework.values.ledger import ledger
from wlcp_framework.values.memory import available_memory
from wlcp_framework.values.parameters import check_instance

# Up to this order, dense arithmetic costs less than the bookkeeping of sparse.
_LARGEST_ALWAYS_DENSE = 150
# The largest order at which a matrix is made dense where that is safer.
_LARGEST_DENSE_COPY = 2000
# A Krylov method takes at least this many steps for each layer of the matrix's graph.
_KRYLOV_STEPS_PER_LAYER = 3
# The steps for one system where there is no factorisation to fall back on.
_MOST_KRYLOV_STEPS = 20_000
# A factor that costs this many steps is heavy: even systems to full accuracy go to CG first.
_HEAVY_STEPS = 1000
# SuperLU takes about this many times as long as rslab, for which the costs are estimated.
_SUPERLU_SLOWDOWN = 3
# The memory of a factorisation, in bytes for each entry of its last dense block.
_BYTES_PER_LAST_ENTRY = 30
_SOLVERS: dict[str, LinearSolver] = {
    "dense": DenseSolver(),
    "triangular": DenseSolver(),
    "banded": BandedSolver(),
    "sparse": SparseSolver(),
    "matrix-free": IterativeSolver(),
}


class Operator:
    """A square matrix. `solver` is the user's, or None for the one that suits its structure."""

    def __init__(self, matrix: Any, solver: LinearSolver | None = None) -> None:
        if solver is not None:
            check_instance("linear_solver", solver, LinearSolver)
        self.matrix = matrix
        self.solver = solver
        self.size: int = matrix.shape[0]
        self.entries: Matrix | None = matrix
        """The matrix, or None where only its products are known."""
        self.by_pattern: dict[str, Any] = {}
        """Analyses that hold for every matrix with these places of entries."""

    @cached_property
    def structure(self) -> str:
        """The name of the linear algebra that suits it."""
        return structure_of(self.matrix)

    @cached_property
    def compressed(self) -> Compressed:
        """The entries as the sparse kernels read them."""
        return compressed(self.matrix)

    @cached_property
    def factorize(self) -> Fallbacks:
        """From a diagonal d to a solver for M + diag(d). An infinite d[i] drops unknown i."""
        small = self.size <= _LARGEST_ALWAYS_DENSE and self.entries is not None
        solver = self.solver or _SOLVERS["dense" if small else self.structure]
        if type(solver) is SparseSolver:
            return solver.analyze_with(self.matrix, self.by_pattern)
        factorize = solver.analyze(self.matrix)
        if isinstance(factorize, Fallbacks):
            return factorize
        return guarded(type(solver).__name__, factorize, self.magnitude)

    @cached_property
    def most_stable(self) -> Fallbacks:
        """Dense elimination where that is affordable: an order that saves fill can square the
        condition number of a saddle-point matrix.
        """
        if self.solver is None and self.entries is not None and self.size <= _LARGEST_DENSE_COPY:
            return Operator(as_dense(self.matrix)).factorize
        return self.factorize

    def inherit(self, earlier: "Operator") -> None:
        """Share the analysis of another matrix's pattern, if that is this one's too."""
        mine = self.matrix
        other = earlier.matrix
        parts = ("indptr", "indices")
        if all(
            hasattr(mine, k) and np.array_equal(getattr(mine, k), getattr(other, k, ()))
            for k in parts
        ):
            self.by_pattern = earlier.by_pattern

    def multiply(self, v: Vector) -> Vector:
        """Mv."""
        product: Vector = self.matrix @ v
        return product

    def rough_multiply(self, v: Vector) -> Vector:
        """Mv to about six digits: single precision halves the memory that a dense one reads."""
        if not isinstance(self.matrix, np.ndarray):
            return self.multiply(v)
        size = largest(v) or 1.0
        product: Vector = (self._single @ (v / size).astype(np.float32)).astype(np.float64)
        return size * product

    def bound_terms(self, v: Vector) -> Vector:
        """|M||v|, or an estimate from above. It bounds the rounding in Mv."""
        bound: Vector = self.magnitudes @ np.abs(v)
        return bound

    def column_terms(self, v: Vector) -> Vector:
        """|M|′v."""
        return times(self.magnitudes.T, v)

    def least_terms(self, v: Vector) -> Vector:
        """|M||v|, or a bound from below."""
        return self.bound_terms(v)

    @property
    def buildable(self) -> bool:
        """Whether it has no entries, but is small enough for them to be found."""
        return self.entries is None and self.size <= _LARGEST_DENSE_COPY

    @cached_property
    def built(self) -> Vector:
        """The entries, from a product with each axis."""
        return np.array([self.multiply(unit) for unit in np.eye(self.size)]).T.copy()

    @cached_property
    def magnitudes(self) -> Matrix:
        """|M|."""
        matrix = self.matrix
        if isinstance(matrix, np.ndarray):
            return np.abs(matrix)
        return sp.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)

    @cached_property
    def symmetric(self) -> bool:
        """Whether M equals its transpose."""
        if isinstance(self.matrix, np.ndarray):
            return is_symmetric(self.matrix)
        return is_symmetric_by_products(self.matrix, self.row_sizes)

    @cached_property
    def saddle_block(self) -> Mask | None:
        """The unknowns of P, if M = [[P, −G′], [G, Q]] is large, sparse and like an LP's.

        That is, P and Q are symmetric, and each has a zero on its diagonal.
        """
        large = self.size > _LARGEST_ALWAYS_DENSE and self.structure == "sparse"
        if not large or self.solver is not None or (diagonal := self.matrix.diagonal()).all():
            return None
        if (signs := symmetrizing_signs(self.matrix)) is None:
            return None
        first = signs > 0
        return None if diagonal[first].all() or diagonal[~first].all() else first

    @cached_property
    def diagonal_sizes(self) -> Vector:
        """The diagonal, or where there are no entries the rows' sizes, which stand in for it."""
        return self.row_scales if self.entries is None else np.asarray(self.entries.diagonal())

    @cached_property
    def may_be_definite(self) -> bool:
        """Whether it is symmetric, with a positive diagonal."""
        return bool(self.diagonal_sizes.min(initial=1.0) > 0) and self.symmetric

    @property
    def layers(self) -> Layers:
        """The shape of a sparse matrix's graph."""
        if "layers" not in self.by_pattern:
            self.by_pattern["layers"] = layers_of(self.matrix, self.symmetric)
        layers: Layers = self.by_pattern["layers"]
        return layers

    @cached_property
    def heavy(self) -> bool:
        """Whether it may be definite, and its factors cost far more than its products."""
        large = (
            self.solver is None and self.size > _LARGEST_DENSE_COPY and self.structure == "sparse"
        )
        return large and self.may_be_definite and self._factorization_steps >= _HEAVY_STEPS

    def krylov(self) -> BudgetedKrylov | None:
        """A Krylov method with a factorisation's cost as its budget, if that may be enough."""
        parts = self.multiply, self.diagonal_sizes, self.symmetric
        if self.entries is None or self.solver is not None:
            preconditioner = getattr(self.solver, "preconditioner", None)
            return BudgetedKrylov(*parts, _MOST_KRYLOV_STEPS, preconditioner)
        budget = self._factorization_steps
        hopeless = (
            self.size <= _LARGEST_DENSE_COPY or budget < _KRYLOV_STEPS_PER_LAYER * self.layers.depth
        )
        if hopeless or ledger().memory.get((BudgetedKrylov, id(self.by_pattern))):
            return None
        return BudgetedKrylov(*parts, budget)

    def give_up_krylov(self) -> None:
        """Factorise for the rest of this run, in any units."""
        ledger().memory[BudgetedKrylov, id(self.by_pattern)] = self

    @cached_property
    def _factorization_steps(self) -> int:
        layers = self.layers
        steps = layers.steps_per_factorization * (1 if optional("rslab") else _SUPERLU_SLOWDOWN)
        fits = _BYTES_PER_LAST_ENTRY * layers.width**2 < available_memory()
        return steps if fits else max(steps, _MOST_KRYLOV_STEPS)

    @cached_property
    def norm(self) -> float:
        """An estimate from below of the largest growth ‖Mv‖/‖v‖."""
        return max(self.magnitude, norm_estimate(self.rough_multiply, self.size))

    @cached_property
    def row_sizes(self) -> Vector:
        """The largest magnitude in each row."""
        return row_maxima(self.matrix)

    @cached_property
    def row_scales(self) -> Vector:
        """`row_sizes`, with the matrix's own size standing in for an empty row."""
        return np.where(self.row_sizes > 0, self.row_sizes, self.magnitude)

    @cached_property
    def magnitude(self) -> float:
        """m = max|M|, or 1 for a zero matrix."""
        matrix = self.matrix
        if self.entries is None:
            return largest(self.row_sizes) or 1.0
        values = matrix if isinstance(matrix, np.ndarray) else matrix.data
        return float(max(values.max(initial=0.0), -values.min(initial=0.0))) or 1.0

    @cached_property
    def dominant(self) -> bool:
        """Whether the diagonal dominates, in these units or in the user's."""
        return self.entries is not None and is_dominant(self.entries)

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """Units in which the matrix is balanced."""
        if self.heavy:  # Ruiz's method would end at these, after many copies of the matrix.
            factors = power_of_two(self.diagonal_sizes**-0.5)
            return (Scaling(factors, factors),)
        found = candidate_scalings(self.matrix, self.row_sizes, lambda: self.dominant)
        if self.saddle_block is None:
            return found
        # Rounding can part a row's factor from its column's, which would cost the symmetry.
        return tuple(attrs.evolve(scaling, columns=scaling.rows) for scaling in found)

    @cached_property
    def blocks(self) -> Blocks | None:
        """The block-triangular form, where the matrix has one."""
        return None if self.entries is None else triangular_blocks(self.entries, self.block_labels)

    @cached_property
    def block_labels(self) -> Indices | None:
        """For each unknown the irreducible block that it belongs to, if there are several."""
        return None if self.entries is None else irreducible_blocks(self.entries)

    @cached_property
    def parts(self) -> Indices | None:
        """For each unknown the independent part that it belongs to, if there are several."""
        if self.entries is None or self.block_labels is None:
            return None
        return independent_parts(self.entries)

    def scaled(self, scaling: Scaling) -> "Operator":
        """The operator in other units. In those of its `scalings` it is kept for the next solve."""
        if scaling.is_identity:
            return self
        if (scaled := self._scaled.get(scaling)) is None:
            scaled = self.in_units(scaling)
            scaled.by_pattern = self.by_pattern
            scaled.dominant = self.dominant
            scaled.structure = self.structure
            if scaling.rows is scaling.columns:
                scaled.saddle_block = self.saddle_block
            if self.solver is not None:  # It is for the user's own matrix, so it gets that.
                scaled.solver = self.solver
                scaled.factorize = Fallbacks(
                    lambda: (partial(_unscaled, way, scaling) for way in self.factorize.ways())
                )
            if scaling in self.scalings:
                self._scaled[scaling] = scaled
        return scaled

    def in_units(self, scaling: Scaling) -> "Operator":
        """diag(rows)·M·diag(columns)."""
        return Operator(scale_matrix(self.matrix, scaling.rows, scaling.columns))

    @cached_property
    def _scaled(self) -> dict[Scaling, "Operator"]:
        return {}

    @cached_property
    def _single(self) -> NDArray[np.float32]:
        return np.asarray(self.matrix, dtype=np.float32)

    def __reduce__(self) -> tuple[Any, ...]:
        # An analysis can hold handles into compiled code, so it is made again after unpickling.
        return _restored, (type(self), self.matrix, self.solver)


def _restored(kind: type[Operator], matrix: Any, solver: LinearSolver | None) -> Operator:
    return kind(locked(matrix), solver)


def _unscaled(factorize: Factorize, scaling: Scaling, diagonal: Vector) -> Solve:
    solve = factorize(diagonal / scaling.rows / scaling.columns)
    return lambda b: solve(b / scaling.rows) / scaling.columns
