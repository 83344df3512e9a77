"""A covariance matrix: its checks, and its products."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from wlcp_framework.models.names import Names
from wlcp_framework.models.risk.factors import Factors, factor_models
from wlcp_framework.values.arrays import (
    Indices,
    MatrixLike,
    Vector,
    as_array,
    as_matrix,
    extremes,
    largest,
    read_only,
)
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import frozen_vector

# Correlations that differ from their mirror image by this were rounded, as in single precision.
_ASYMMETRY = 1e-6
# Rounding correlations to four decimals, as tables do, moves an eigenvalue by less than this·√n.
_INDEFINITENESS = 1e-4
# Products with the probe that agree to this for each asset, in correlations, are of one matrix.
_PROBE_TOLERANCE = 1e-13
# Products of two 20-bit numbers leave 13 bits of a double for their sum.
_PROBE_RESOLUTION = 2.0**-20
# Variances within this factor of 1 leave single precision room for the correlations' digits.
_SINGLE_RANGE = 1e20
# For fewer assets, a factorisation is a quicker test of definiteness than a search for factors.
_LEAST_ASSETS_FOR_FACTORS = 300
# A matrix with fewer entries than this fits in any machine.
_MOST_UNCHECKED_ENTRIES = 1_000_000


class Covariance:
    """A square matrix of which the products read one triangle.

    For a large matrix, a pass over the entries costs as much as an iteration. So the checks first
    try the product with one irregular vector, the probe, which any wrong entry would change.
    """

    _semidefinite = False

    def __init__(self, matrix: Vector) -> None:
        self.matrix = frozen_vector(matrix)
        self.variances = matrix.diagonal().copy()
        self.least, self._most = extremes(self.variances)
        self.volatilities = np.sqrt(self.variances)

    def only(self, assets: Indices) -> "Covariance":
        """The covariance of these assets, which must be in order."""
        return Covariance(self.matrix[np.ix_(assets, assets)])

    def times(self, v: Vector) -> Vector:
        """Cv. BLAS reads by columns, so the transpose needs no copy."""
        product: Vector = blas.dsymv(1.0, self.matrix.T, v, lower=True)
        return product

    def times_quickly(self, v: Vector) -> Vector:
        """Cv, through the factor model if there is one. No check relies on this."""
        return self.times(v) if self.factors is None else self.factors.times(v)

    def times_accurately(self, v: Vector) -> Vector:
        """Cv with a millionth of the rounding, for rows whose terms cancel.

        In units near the volatilities, the leading bits of C and of v multiply and add up exactly.
        """
        units = np.ldexp(1.0, np.frexp(self.volatilities)[1])
        matrix = self.matrix / units / units[:, None]
        v = v * units
        grid = np.ldexp(_PROBE_RESOLUTION, np.frexp(largest(v))[1])
        leading = np.rint(matrix / _PROBE_RESOLUTION) * _PROBE_RESOLUTION
        head = np.rint(v / grid) * grid
        product: Vector = leading @ head + (leading @ (v - head) + (matrix - leading) @ v)
        return units * product

    def correlations(self, precision: type[np.floating] = np.float64) -> Vector:
        """The correlation matrix, as a new array."""
        scales = 1.0 / self.volatilities
        matrix = np.empty(self.matrix.shape, precision)
        return np.einsum("ij,i,j->ij", self.matrix, scales, scales, out=matrix, casting="unsafe")

    @cached_property
    def factors(self) -> Factors | None:
        """A few factors and specific risk that add up to this matrix, if any are found."""
        guesses = factor_models(self.matrix, self.volatilities)
        return next((guess for guess in guesses if self._agrees_with(guess.times)), None)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it is finite and symmetric to the last few digits, with positive variances."""
        return self._has_known_factors or self._agrees_with(self.times)

    def symmetrized(self, assets: Names) -> "Covariance":
        """The matrix without the asymmetry of rounding. More than that is an error."""
        if self.is_symmetric:
            return self
        matrix = self.matrix
        half = 0.5 * self.matrix
        mean = half + half.T
        allowed = np.outer(0.5 * _ASYMMETRY * self.volatilities, self.volatilities)
        if (wrong := np.abs(matrix - mean) > allowed).any():
            i, j = divmod(int(wrong.argmax()), len(matrix))
            raise InputError(
                f"covariance is not symmetric: for {assets[i]} and {assets[j]}, "
                f"entry [{i}, {j}] is {matrix[i, j]} and entry [{j}, {i}] is {matrix[j, i]}"
            )
        return Covariance(mean)

    def require_semidefinite(self, assets: Names) -> None:
        """Refuse a matrix by which some portfolio has a negative variance beyond rounding."""
        # Squares and specific variances cannot sum to less than 0.
        if self._semidefinite or self._has_known_factors:
            return
        # The allowance is far above the rounding of single precision, which halves the time.
        # Cholesky's method is the same in any units that single precision can hold.
        size = self.variances.size
        fits = self.least > 1 / _SINGLE_RANGE and self._most < _SINGLE_RANGE
        shifted = self.matrix.astype(np.float32) if fits else self.correlations(np.float32)
        shifted.reshape(-1)[:: size + 1] *= 1.0 + _INDEFINITENESS * size**0.5
        factor, failed_at = lapack.spotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
        # An overflow leaves NaN on the diagonal, which not every LAPACK reports.
        if failed_at or not factor[-1, -1] > 0:
            failed = ~(factor.diagonal() > 0) | (np.arange(size) == failed_at - 1)
            raise InputError(
                "covariance is not positive semidefinite: the correlations of "
                f"{assets[int(failed.argmax())]} with the assets before it give some portfolio "
                "a negative variance"
            )
        self._semidefinite = True

    @property
    def _has_known_factors(self) -> bool:
        return self.variances.size >= _LEAST_ASSETS_FOR_FACTORS and self.factors is not None

    def _agrees_with(self, times: Callable[[Vector], Vector]) -> bool:
        probe, product = self._probed
        return (
            largest((times(probe) - product) / self.volatilities) <= _PROBE_TOLERANCE * probe.size
        )

    @cached_property
    def _probed(self) -> tuple[Vector, Vector]:
        probe = _irregular(self.variances.size) / self.volatilities
        return probe, self.matrix @ probe


@lru_cache(maxsize=8)
def _irregular(size: int) -> Vector:
    return read_only(2.0 + np.sin(np.arange(size)))


def as_covariance(values: MatrixLike) -> Covariance:
    """A private copy that is finite, square and not empty."""
    plain = (
        type(values) is np.ndarray
        and values.dtype == np.float64
        and values.size < _MOST_UNCHECKED_ENTRIES
    )
    matrix = np.array(values, order="C") if plain else as_array("covariance", values)
    if matrix.ndim == 2 and 0 < len(matrix) == matrix.shape[1]:
        if not plain:
            require_matrix_memory("covariance", matrix.shape)
        if (covariance := Covariance(matrix)).is_symmetric:
            return covariance
    matrix = np.asarray(as_matrix("covariance", matrix, square=True))
    if matrix.size == 0:
        raise InputError("covariance is empty, but a portfolio needs an asset")
    return Covariance(matrix)
