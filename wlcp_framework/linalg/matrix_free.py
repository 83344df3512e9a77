"""Matrices known only by their products."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.probes import Probed
from wlcp_framework.linalg.scaling import Scaling, identity_scaling, power_of_two
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.values.arrays import MatrixLike, Vector, as_matrix, largest
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.memory import require_matrix_memory

_RUIZ_SWEEPS = 16
# Row sizes are estimates, so only a spread beyond this is worth scaling away.
_MOST_BALANCED_SPREAD = 100.0
_TERM_PROBES = 4


def checked_operator(
    M: "MatrixLike | LinearOperator[Any]", solver: LinearSolver | None = None
) -> Operator:
    """The operator for a user's M. Nothing is analysed until a method asks."""
    if type(M) is not np.ndarray and isinstance(M, LinearOperator):
        return MatrixFreeOperator(M, solver)
    return Operator(in_best_storage(as_matrix("M", M, square=True)), solver)


def replaced_operator(earlier: Operator, M: "MatrixLike | LinearOperator[Any]") -> Operator:
    """The operator for a new M of the same order."""
    operator = checked_operator(M, earlier.solver)
    if operator.size != earlier.size:
        raise InputError(f"M must have the order {earlier.size}, but it has {operator.size}")
    operator.inherit(earlier)
    return operator


class MatrixFreeOperator(Operator):
    """A LinearOperator. Its row sizes and its symmetry are estimated from a few products."""

    def __init__(self, matrix: "LinearOperator[Any]", solver: LinearSolver | None = None) -> None:
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"M must be a square matrix, but its shape is {matrix.shape}")
        if np.dtype(matrix.dtype).kind == "c":
            raise InputTypeError("M has a complex type, but its entries must be real")
        require_matrix_memory("M", matrix.shape, 0)
        super().__init__(matrix, solver)
        self._probed = probed = Probed(matrix)
        self.entries = None
        self.structure = "matrix-free"
        self.symmetric = probed.symmetric
        self.row_sizes = probed.row_sizes

    def multiply(self, v: Vector) -> Vector:
        return self._probed.multiply(v)

    def bound_terms(self, v: Vector) -> Vector:
        return self.row_sizes * largest(v)

    def least_terms(self, v: Vector) -> Vector:
        """Whatever the signs of v, no entry of the product can exceed that of |M||v|."""
        products = [self.multiply(signs * v) for signs in self._probed.signs[:_TERM_PROBES]]
        return np.asarray(np.abs(products).max(axis=0))

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """Ruiz's method on the estimated row norms, applied to rows and columns alike."""
        factors = np.ones(self.size)
        sizes = self.row_sizes
        for _ in range(_RUIZ_SWEEPS):
            filled = sizes[sizes > 0]
            if filled.size == 0 or filled.max() <= _MOST_BALANCED_SPREAD * filled.min():
                break
            factors = power_of_two(factors / np.sqrt(np.where(sizes > 0, sizes, 1.0)))
            sizes = self.in_units(Scaling(factors, factors)).row_sizes
        if (factors == 1).all():
            return (identity_scaling(self.size),)
        factors = power_of_two(factors / np.sqrt(sizes.max()))
        return (Scaling(factors, factors),)

    def in_units(self, scaling: Scaling) -> Operator:
        product = partial(_scaled_product, self, scaling)
        return MatrixFreeOperator(LinearOperator(self.matrix.shape, product, dtype=np.float64))


def _scaled_product(operator: Operator, scaling: Scaling, v: Vector) -> Vector:
    return scaling.rows * operator.multiply(scaling.columns * v.ravel())
