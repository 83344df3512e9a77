"""A symmetric cone, given by its Euclidean Jordan algebra."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wlcp_framework.cones.linearization import Blocks, Linearization, SymmetricLinearization
from wlcp_framework.values.arrays import EPSILON, Mask, Vector


class Spectrum(NamedTuple):
    """z = Σ values[i]·cᵢ, where `frame` stands for the Jordan frame c in any form."""

    values: Vector
    frame: Any


class Cone(ABC):
    """The cone of squares of a Euclidean Jordan algebra.

    A vector's last axis holds one block's `size` coordinates, and any axes before it count blocks,
    as in NumPy's broadcasting. The coordinates must be such that (a∘b)′c = a′(b∘c), which makes the
    cone its own dual. Cones that are equal are worked on together.

    A subclass gives the five abstract members. The rest follow from them, and may be overridden
    for speed.
    """

    __slots__ = ()

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of coordinates."""

    @property
    @abstractmethod
    def identity(self) -> Vector:
        """The e with e∘z = z."""

    @abstractmethod
    def product(self, x: Vector, s: Vector) -> Vector:
        """The Jordan product x∘s."""

    @abstractmethod
    def spectrum(self, z: Vector) -> tuple[Vector, Any]:
        """The eigenvalues, on a last axis of `rank` entries, and the frame that `compose` takes."""

    @abstractmethod
    def compose(self, values: Vector, frame: Any) -> Vector:
        """The vector with these eigenvalues and this frame."""

    @property
    def rank(self) -> int:
        """The number of eigenvalues."""
        return int(self.eigenvalues(self.identity[None]).shape[-1])

    def eigenvalues(self, z: Vector) -> Vector:
        """Those of `spectrum`, in any order. z is in the cone if none is negative."""
        return self.spectrum(z)[0]

    def is_interior(self, z: Vector) -> bool:
        """Whether every eigenvalue of every block is positive, for a finite z."""
        return bool((self.eigenvalues(z) > 0).all())

    def apply(self, function: Callable[[Vector], Vector], z: Vector) -> Vector:
        """A function of the eigenvalues, in the same frame."""
        values, frame = self.spectrum(z)
        return self.compose(function(values), frame)

    def parts(self, z: Vector, frame: Any) -> Vector:
        """The diagonal of z in a frame: its eigenvalues, if the frame is its own."""
        axes = (self.compose(unit, frame) for unit in np.eye(self.rank))
        return np.stack([np.vecdot(z, axis) / np.vecdot(axis, axis) for axis in axes], axis=-1)

    def quadratic(self, a: Vector, z: Vector) -> Vector:
        """P(a)z = 2a∘(a∘z) − a²∘z, which for matrices is AZA."""
        return 2 * self.product(a, self.product(a, z)) - self.product(self.product(a, a), z)

    def quadratic_matrix(self, a: Vector) -> Blocks:
        """P(a)."""
        return self.matrix_of(lambda z: self.quadratic(a, z))

    def divide(self, b: Vector, c: Spectrum) -> Vector:
        """The z with c∘z = b, for a c inside the cone."""
        divisor = self.compose(*c)
        inverse = np.linalg.inv(self.matrix_of(lambda z: self.product(divisor, z)).right)
        quotient: Vector = (inverse @ b[..., None])[..., 0]
        return quotient

    def quotient_matrix(self, a: Vector, c: Spectrum) -> Blocks:
        """The map from z to a∘z divided by c."""
        return self.matrix_of(lambda z: self.divide(self.product(a, z), c))

    def matrix_of(self, linear: Callable[[Vector], Vector]) -> Blocks:
        """The matrices of a linear map on each block."""
        matrices = np.moveaxis(linear(np.eye(self.size)[:, None, :]), 0, -1)
        return Blocks(np.zeros(matrices.shape[:2]), matrices)

    def mean(self, z: Vector) -> Vector:
        """The mean of the eigenvalues, on a last axis of one entry."""
        e = self.identity
        return (z @ e / (e @ e))[..., None]

    def is_multiple_of_identity(self, z: Vector) -> Mask:
        """For each block, to within rounding."""
        mean = self.mean(z)
        rest = np.abs(z - mean * self.identity)
        return np.asarray((rest <= 4 * EPSILON * self.size * np.abs(mean)).all(axis=-1))

    def root(self, z: Vector, w: Vector) -> Spectrum:
        """√(z∘z + 4w), for w in the cone."""
        if self.is_multiple_of_identity(w).all():  # Squaring would lose a small eigenvalue.
            values, frame = self.spectrum(z)
            return Spectrum(np.hypot(values, 2 * np.sqrt(np.maximum(self.mean(w), 0.0))), frame)
        values, frame = self.spectrum(self.product(z, z) + 4 * w)
        return Spectrum(np.sqrt(np.maximum(values, 0.0)), frame)

    def scaling_point(self, x: Vector, s: Vector) -> Vector:
        """Nesterov and Todd's a, with P(a)x = s."""
        values, frame = self.spectrum(x)
        scaled = self.quadratic(self.compose(values**0.5, frame), s)
        return self.quadratic(self.compose(values**-0.5, frame), self.apply(np.sqrt, scaled))

    def scaling(self, x: Vector, s: Vector) -> Linearization:
        """Nesterov and Todd's equation. It raises LinAlgError unless x and s are inside."""
        return NesterovTodd(self, x, s)


def require_positive(eigenvalues: Vector) -> None:
    """Raise LinAlgError, as a Cholesky factorisation would."""
    if not (eigenvalues > 0).all():
        raise np.linalg.LinAlgError("the point is not inside the cone")


class NesterovTodd(SymmetricLinearization):
    """P(√a) takes x to λ, and its inverse takes s to λ. The products are the eigenvalues of λ²."""

    def __init__(self, cone: Cone, x: Vector, s: Vector) -> None:
        require_positive(cone.eigenvalues(np.array([x, s])))
        self._cone = cone
        self._a = cone.scaling_point(x, s)
        values, frame = cone.spectrum(self._a)
        require_positive(values)
        self._roots = np.array([cone.compose(values**power, frame) for power in (0.5, -0.5)])
        self._lambda = Spectrum(*cone.spectrum(cone.quadratic(self._roots[0], x)))
        require_positive(self._lambda.values)
        self._to_identity = cone.compose(self._lambda.values**-0.5, self._lambda.frame)
        self.products = self._lambda.values**2

    def scaled(self, dx: Vector, ds: Vector) -> Vector:
        return self._cone.quadratic(self._roots, np.array([dx, ds]))

    def product(self, scaled: Vector) -> Vector:
        return self._cone.product(scaled[0], scaled[1])

    def parts(self, z: Vector) -> Vector:
        return self._cone.parts(z, self._lambda.frame)

    def growth(self, scaled: Vector) -> Vector:
        return self.parts(scaled) / self._lambda.values

    def relative(self, scaled: Vector) -> Vector:
        return self._cone.eigenvalues(self._cone.quadratic(self._to_identity, scaled))

    def right_side(self, centering: Vector, less: Vector | float = 0.0) -> Vector:
        cone = self._cone
        change = cone.compose(centering, self._lambda.frame) - less
        return cone.quadratic(self._roots[0], cone.divide(change, self._lambda))

    def matrix(self) -> Blocks:
        return self._cone.quadratic_matrix(self._a)

    def half(self, v: Vector, inverse: bool) -> Vector:
        return self._cone.quadratic(self._roots[int(inverse)], v)

    def times(self, dx: Vector) -> Vector:
        return self.half(self.half(dx, False), False)

    def solve(self, b: Vector) -> Vector:
        return self.half(self.half(b, True), True)
