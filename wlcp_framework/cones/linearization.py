"""Newton's equation for x∘s at one pair, in the form Δs + HΔx = b."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from wlcp_framework.values.arrays import Vector


class Blocks(NamedTuple):
    """A matrix for each block: diag(diagonal) + left·right. A `left` of None is the identity."""

    diagonal: Vector
    right: Vector
    left: Vector | None = None

    def dense(self) -> Vector:
        """The matrices, with the shape (blocks, size, size)."""
        matrices = self.right.copy() if self.left is None else self.left @ self.right
        places = np.arange(self.diagonal.shape[1])
        matrices[:, places, places] += self.diagonal
        return matrices

    def times(self, columns: Vector) -> Vector:
        """The product with one matrix for each block."""
        product = self.right @ columns
        product = product if self.left is None else self.left @ product
        return product + self.diagonal[:, :, None] * columns

    def plus(self, other: "Blocks", factor: float) -> "Blocks":
        """These plus a multiple of others with the same `left`."""
        diagonal = self.diagonal + factor * other.diagonal
        return Blocks(diagonal, self.right + factor * other.right, self.left)

    def affine(self, factor: Vector | float, shift: float = 0.0) -> "Blocks":
        """factor·(these) + shift·I, with one factor, or a column of one for each block."""
        return Blocks(
            factor * self.diagonal + shift, np.asarray(factor)[..., None] * self.right, self.left
        )


class Linearization(ABC):
    """The equation on blocks of one cone. Vectors have a row for each block.

    A scaling takes x and s to a space with a Jordan frame, in which the strategies see the product
    as `rank` numbers. An array in that space may have any layout.
    """

    products: Vector
    """Those numbers, which are positive."""

    @abstractmethod
    def scaled(self, dx: Vector, ds: Vector) -> Vector:
        """Δx and Δs in the scaled space, stacked."""

    @abstractmethod
    def product(self, scaled: Vector) -> Vector:
        """The Jordan product of a scaled pair."""

    @abstractmethod
    def parts(self, z: Vector) -> Vector:
        """The diagonal of a scaled vector in the frame."""

    @abstractmethod
    def growth(self, scaled: Vector) -> Vector:
        """The relative rates at which Δx and Δs change the products, stacked."""

    @abstractmethod
    def relative(self, scaled: Vector) -> Vector:
        """The eigenvalues of Δx relative to x, and of Δs relative to s, stacked."""

    @abstractmethod
    def right_side(self, centering: Vector, less: Vector | float = 0.0) -> Vector:
        """The b that changes the scaled product by the diagonal `centering`, less another term."""

    @abstractmethod
    def matrix(self) -> Blocks:
        """H."""

    @abstractmethod
    def times(self, dx: Vector) -> Vector:
        """HΔx. Like `solve`, it takes any further leading axes."""

    @abstractmethod
    def solve(self, b: Vector) -> Vector:
        """H⁻¹b."""


class SymmetricLinearization(Linearization):
    """One whose H is F′F, where F scales x."""

    @abstractmethod
    def half(self, v: Vector, inverse: bool) -> Vector:
        """Fv, or F⁻ᵀv, in orthonormal coordinates. It takes any further leading axes."""
