"""The cone of positive semidefinite matrices, and their coordinates."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.cone import Cone, Spectrum, require_positive
from wlcp_framework.cones.linearization import Blocks, Linearization, SymmetricLinearization
from wlcp_framework.values.arrays import Indices, MatrixLike, Vector, as_array, reject
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_memory
from wlcp_framework.values.parameters import as_count

# X and X′ may differ by this share of the largest entry, as after a product or an inverse.
_MOST_ASYMMETRY = 1e-10
# An iteration holds about this many matrices of a block's order.
_BYTES_PER_ENTRY = 8 * 40


class Triangle(NamedTuple):
    """The upper triangle, column by column, which is the order of svec."""

    rows: Indices
    columns: Indices
    factors: Vector
    """1 on the diagonal and √2 off it."""
    flat: Indices
    """The places of these entries in the flattened matrix."""
    places: Indices
    """For each entry of the matrix, its place in svec."""


@lru_cache(maxsize=64)
def triangle(order: int) -> Triangle:
    """The layout of svec for matrices of this order."""
    columns, rows = np.tril_indices(order)
    places = np.empty((order, order), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(rows.size)
    factors = np.where(rows == columns, 1.0, math.sqrt(2))
    return Triangle(rows, columns, factors, rows * order + columns, places)


def packed(X: Vector) -> Vector:
    """svec of the symmetric part, without any check."""
    order = X.shape[-1]
    layout = triangle(order)
    doubled = (X + X.mT).reshape(*X.shape[:-2], order * order)
    return doubled.take(layout.flat, axis=-1) * (layout.factors / 2)


def unpacked(z: Vector) -> Vector:
    """smat, without any check."""
    layout = triangle(math.isqrt(2 * z.shape[-1]))
    return (z / layout.factors).take(layout.places, axis=-1)


def svec(X: MatrixLike) -> Vector:
    """(X₁₁, √2·X₁₂, X₂₂, √2·X₁₃, √2·X₂₃, X₃₃, …), so that svec(X)′svec(S) = trace(XS).

    X is symmetric, dense or sparse. A stack of matrices gives a stack of vectors.
    """
    given: Any = X
    matrix = as_array("X", given.toarray() if sp.issparse(X) else X)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise InputError(f"X must be a square matrix, but its shape is {matrix.shape}")
    reject("X", matrix, ~np.isfinite(matrix), "entries must be finite")
    size = np.abs(matrix).max(axis=(-2, -1), keepdims=True, initial=0.0)
    if (uneven := np.abs(matrix - matrix.mT) > _MOST_ASYMMETRY * size).any():
        *stack, i, j = (int(k) for k in np.argwhere(uneven)[0])
        one = [*stack, i, j]
        other = [*stack, j, i]
        raise InputError(
            f"X must be symmetric, but X{one} is {matrix[*one]} and X{other} is {matrix[*other]}"
        )
    return packed(matrix)


def smat(z: MatrixLike) -> Vector:
    """The symmetric matrix X with svec(X) = z. A stack of vectors gives a stack of matrices."""
    vector = np.atleast_1d(as_array("z", z))
    size = vector.shape[-1]
    order = math.isqrt(2 * size)
    if order * (order + 1) != 2 * size:
        raise InputError(f"z has {size} entries, but a matrix of order k has k(k + 1)/2")
    return unpacked(vector)


def _as_order(order: int) -> int:
    order = as_count("the order of a Semidefinite cone", order)
    if order < 1:
        raise InputError("the order of a Semidefinite cone must be at least 1")
    require_memory(_BYTES_PER_ENTRY * order**2, f"a semidefinite block of order {order}")
    return order


@attrs.frozen(repr=False)
class Semidefinite(Cone):
    """The positive semidefinite matrices X of this order, held as svec(X). X∘S = (XS + SX)/2."""

    order: int = attrs.field(converter=_as_order)

    @property
    def size(self) -> int:
        return self.order * (self.order + 1) // 2

    @property
    def rank(self) -> int:
        return self.order

    @property
    def identity(self) -> Vector:
        return np.where(triangle(self.order).factors == 1, 1.0, 0.0)

    def product(self, x: Vector, s: Vector) -> Vector:
        return packed(unpacked(x) @ unpacked(s))

    def eigenvalues(self, z: Vector) -> Vector:
        return np.asarray(np.linalg.eigvalsh(unpacked(z)))

    def is_interior(self, z: Vector) -> bool:
        try:
            np.linalg.cholesky(unpacked(z))
        except np.linalg.LinAlgError:
            return False
        return True

    def spectrum(self, z: Vector) -> Spectrum:
        return Spectrum(*np.linalg.eigh(unpacked(z)))

    def compose(self, values: Vector, frame: Vector) -> Vector:
        return packed(frame * values[..., None, :] @ frame.mT)

    def parts(self, z: Vector, frame: Vector) -> Vector:
        return np.asarray((unpacked(z) @ frame * frame).sum(axis=-2))

    def quadratic(self, a: Vector, z: Vector) -> Vector:
        A = unpacked(a)
        return packed(A @ unpacked(z) @ A)

    def divide(self, b: Vector, c: Spectrum) -> Vector:
        """Lyapunov's equation, which is diagonal in the eigenvectors of C."""
        Q = c.frame
        return packed(Q @ (Q.mT @ unpacked(b) @ Q / _means(c.values)) @ Q.mT)

    def root(self, z: Vector, w: Vector) -> Spectrum:
        """The singular values of [Z, 2√W] keep the small eigenvalues that Z² would lose."""
        if self.is_multiple_of_identity(w).all():
            return super().root(z, w)
        values, Q = self.spectrum(w)
        wide = np.concatenate([unpacked(z), 2 * Q * np.sqrt(values.clip(0))[..., None, :]], axis=-1)
        frame, values, _ = np.linalg.svd(wide, full_matrices=False)
        return Spectrum(values, frame)

    def scaling(self, x: Vector, s: Vector) -> Linearization:
        return MatrixScaling(x, s)

    def __repr__(self) -> str:
        return f"Semidefinite({self.order})"


class MatrixScaling(SymmetricLinearization):
    """Nesterov and Todd's G, with G⁻¹XG⁻ᵀ = G′SG = Λ. The scaled space holds whole matrices.

    With X = LL′ and L′SL = VΛ²V′ it is G = LVΛ^(−½). H takes Z to W⁻¹ZW⁻¹, where W = GG′.
    """

    def __init__(self, x: Vector, s: Vector) -> None:
        S = unpacked(s)
        L = np.linalg.cholesky(unpacked(x))
        self.products, V = np.linalg.eigh(L.mT @ S @ L)
        require_positive(self.products)
        self._lambda = np.sqrt(self.products)
        roots = np.sqrt(self._lambda)[:, None, :]
        G = L @ V / roots
        self._inverse_transpose = S @ G / self._lambda[:, None, :]
        self._factors = np.array([self._inverse_transpose, G])
        self._outer_roots = roots * roots.mT
        self.W_inverse, self.W = self._factors @ self._factors.mT

    def scaled(self, dx: Vector, ds: Vector) -> Vector:
        scaled: Vector = self._factors.mT @ unpacked(np.array([dx, ds])) @ self._factors
        return scaled

    def product(self, scaled: Vector) -> Vector:
        half: Vector = scaled[0] @ scaled[1] / 2
        return half + half.mT

    def parts(self, z: Vector) -> Vector:
        return z.diagonal(axis1=-2, axis2=-1)

    def growth(self, scaled: Vector) -> Vector:
        return np.asarray(self.parts(scaled) / self._lambda)

    def relative(self, scaled: Vector) -> Vector:
        return np.asarray(np.linalg.eigvalsh(scaled / self._outer_roots))

    def right_side(self, centering: Vector, less: Vector | float = 0.0) -> Vector:
        change = centering[:, :, None] * np.eye(centering.shape[1]) - less
        factor = self._inverse_transpose
        return packed(factor @ (change / _means(self._lambda)) @ factor.mT)

    def matrix(self) -> Blocks:
        layout = triangle(self.W.shape[-1])
        matrices = kronecker(self.W_inverse, layout.rows, layout.columns)
        matrices *= np.outer(layout.factors, layout.factors / 2)
        return Blocks(np.zeros(matrices.shape[:2]), matrices)

    def half(self, v: Vector, inverse: bool) -> Vector:
        factor = self._factors[int(inverse)]
        return packed(factor.mT @ unpacked(v) @ factor)

    def times(self, dx: Vector) -> Vector:
        return _there_and_back(self._factors[0], dx)

    def solve(self, b: Vector) -> Vector:
        return _there_and_back(self._factors[1], b)


def kronecker(W: Vector, i: Indices, j: Indices) -> Vector:
    """W[i, k]·W[j, l] + W[i, l]·W[j, k], for each two of the entries (i, j) and each block."""
    first = W[:, i]
    second = W[:, j]
    products: Vector = first.take(i, axis=2)
    products *= second.take(j, axis=2)
    crossed = first.take(j, axis=2)
    crossed *= second.take(i, axis=2)
    products += crossed
    return products


def _there_and_back(G: Vector, z: Vector) -> Vector:
    """G(G′ZG)G′. Unlike that of WZW, its rounding is small in the scaled space too."""
    return packed(G @ (G.mT @ unpacked(z) @ G) @ G.mT)


def _means(values: Vector) -> Vector:
    return (values[..., :, None] + values[..., None, :]) / 2
