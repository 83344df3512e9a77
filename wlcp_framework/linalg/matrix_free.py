"""Matrices known only by their products, solved by preconditioned Krylov methods."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.linalg.krylov import conjugate_gradients, gmres
from wlcp_framework.linalg.operator import Factorize, Operator, Solve
from wlcp_framework.linalg.scaling import Scaling, identity_scaling, power_of_two
from wlcp_framework.values.arrays import Vector, largest, read_only
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.memory import require_matrix_memory

_PROBES = 16
# Each Krylov solve gains this much; the Newton steps around it correct what is left.
_RTOL = 1e-8
_WORTHWHILE = 0.9
_CG_STEPS = 5000
_GMRES_CYCLES = 10
# The Newton steps of an ill-conditioned problem take at least as many products in all.
_PROJECTED_STEPS = 20_000
# GMRES keeps at most this many vectors, and this many numbers in all.
_GMRES_STEPS = 400
_GMRES_ENTRIES = 2**25
# Row sizes are estimates, so only a spread beyond this is worth scaling away.
_BALANCED = 100.0


@attrs.frozen(eq=False)
class _Probed:
    row_sizes: Vector
    symmetric: bool


class MatrixFreeOperator(Operator):
    """A LinearOperator. Its row sizes and its symmetry are estimated from a few products."""

    structure = "matrix-free"

    def __init__(self, matrix: "LinearOperator[Any]") -> None:
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"M must be a square matrix, but its shape is {matrix.shape}")
        if np.dtype(matrix.dtype).kind == "c":
            raise InputTypeError("M has a complex type, but its entries must be real")
        require_matrix_memory("M", matrix.shape, 0)
        super().__init__(matrix)
        self._probed = self._probe()

    def factorizers(self) -> Iterator[Factorize]:
        yield self._solver

    def multiply(self, v: Vector) -> Vector:
        return np.array(self.matrix.matvec(v.copy()), dtype=np.float64)

    def bound_terms(self, v: Vector) -> Vector:
        return self.row_sizes * largest(v)

    @property
    def entries(self) -> None:
        return None

    @property
    def first_order_budget(self) -> int:
        return _PROJECTED_STEPS

    @cached_property
    def symmetric(self) -> bool:
        return self._probed.symmetric

    @cached_property
    def row_sizes(self) -> Vector:
        return self._probed.row_sizes

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """Ruiz's method on the estimated row norms, applied to rows and columns alike."""
        factors, sizes = np.ones(self.size), self.row_sizes
        for _ in range(_PROBES):
            filled = sizes[sizes > 0]
            if filled.size == 0 or filled.max() <= _BALANCED * filled.min():
                break
            factors = power_of_two(factors / np.sqrt(np.where(sizes > 0, sizes, 1.0)))
            sizes = self._rescaled(Scaling(factors, factors)).row_sizes
        if (factors == 1).all():
            return (identity_scaling(self.size),)
        factors = power_of_two(factors / np.sqrt(sizes.max()))
        return (Scaling(factors, factors),)

    def _rescaled(self, scaling: Scaling) -> Operator:
        product = partial(_scaled_product, self, scaling)
        return MatrixFreeOperator(LinearOperator(self.matrix.shape, product, dtype=np.float64))

    def _probe(self) -> _Probed:
        probes = read_only(np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, self.size)))
        products = np.array([self.multiply(probe) for probe in probes])
        if not np.isfinite(products).all():
            row = int(np.isfinite(products).all(axis=0).argmin())
            raise InputError(f"entry {row} of a product with M is not finite")
        size = largest(products) or 1.0
        products /= size
        forms = probes @ products.T
        symmetric = largest(forms - forms.T) <= 1e-10 * largest(forms)
        return _Probed(size * np.hypot.reduce(products) / _PROBES**0.5, symmetric)

    def _solver(self, diagonal: Vector) -> Solve:
        """Solve in units in which the estimated diagonal of M + diagonal is 1."""
        pivots = np.abs(diagonal) + np.where(self.row_sizes > 0, self.row_sizes, self.magnitude)
        units: Vector = 1 / np.sqrt(pivots)  # Zero for a fixed unknown, which drops it.
        scaled_diagonal: Vector = np.where(units > 0, diagonal, 0.0) * units**2
        steps = max(1, min(self.size, _GMRES_STEPS, _GMRES_ENTRIES // max(self.size, 1)))

        def product(v: Vector) -> Vector:
            return units * self.multiply(units * v) + scaled_diagonal * v

        def solve(b: Vector) -> Vector:
            z, residual = np.zeros_like(b), units * b
            goal = _RTOL * np.linalg.norm(residual)
            if self.symmetric:
                z, converged = conjugate_gradients(product, residual, _RTOL, _CG_STEPS)
                if converged:
                    return units * z
                residual = residual - product(z)
            for _ in range(_GMRES_CYCLES):
                norm = np.linalg.norm(residual)
                step, converged = gmres(product, residual, np.asarray, float(goal / norm), steps)
                z, residual = z + step, residual - product(step)
                if converged or not np.linalg.norm(residual) < _WORTHWHILE * norm:
                    break
            return units * z

        return solve


def _scaled_product(operator: Operator, scaling: Scaling, v: Vector) -> Vector:
    return scaling.rows * operator.multiply(scaling.columns * v.ravel())
