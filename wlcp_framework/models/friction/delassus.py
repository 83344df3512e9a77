"""Delassus's operator W, which takes contact forces to velocities."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.models.friction.dynamics import Dynamics
from wlcp_framework.values.arrays import Matrix, Vector, times

# The norms of W's rows are estimated from its products with so many random vectors.
_PROBES = 6


class Delassus(ABC):
    """W is the Schur complement of `system`, whose first unknowns are the forces."""

    system: Matrix
    row_sizes: Vector
    """About how much velocity a unit of force gives in each row."""

    @property
    @abstractmethod
    def entries(self) -> Matrix:
        """W as a matrix."""

    @abstractmethod
    def times(self, r: Vector) -> Vector:
        """Wr."""

    @abstractmethod
    def terms(self, r: Vector) -> Vector:
        """The sum of the magnitudes of the terms in each row of Wr."""

    @abstractmethod
    def exact_affine(self, r: Vector, q: Vector) -> Vector:
        """Wr + q, free of rounding."""

    @abstractmethod
    def extended(self, r: Vector) -> Vector:
        """r, followed by the system's other unknowns."""


class LocalForm(Delassus):
    """W by its entries."""

    def __init__(self, W: Matrix) -> None:
        self.system = W
        self.row_sizes = np.abs(W.diagonal())

    @property
    def entries(self) -> Matrix:
        return self.system

    def times(self, r: Vector) -> Vector:
        return times(self.system, r)

    def terms(self, r: Vector) -> Vector:
        return times(self._magnitudes, np.abs(r))

    def exact_affine(self, r: Vector, q: Vector) -> Vector:
        return exact_affine(self.system, r, q)

    def extended(self, r: Vector) -> Vector:
        return r

    @cached_property
    def _magnitudes(self) -> Matrix:
        W = self.system
        return np.abs(W) if isinstance(W, np.ndarray) else abs(W)


class GlobalForm(Delassus):
    """W = H′M⁻¹H by its factors. The system is u = H′v and 0 = Mv − Hr, in the unknowns r and v."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._H = H = as_sparse(dynamics.H)
        self._transposed = H.T
        self._magnitudes = abs(H.T)
        self.system = sp.block_array([[None, H.T], [-H, as_sparse(dynamics.M)]], format="csr")
        probes = np.random.default_rng(0).standard_normal((_PROBES, H.shape[1]))
        self.row_sizes = np.hypot.reduce([self.times(probe) for probe in probes]) / _PROBES**0.5

    @cached_property
    def entries(self) -> Matrix:
        return self._dynamics.delassus_matrix()

    def times(self, r: Vector) -> Vector:
        return times(self._transposed, self._velocities(r))

    def terms(self, r: Vector) -> Vector:
        return times(self._magnitudes, np.abs(self._velocities(r))) + self.row_sizes * np.abs(r)

    def exact_affine(self, r: Vector, q: Vector) -> Vector:
        v = self._velocities(r)
        unknowns = np.concatenate([r, v])
        rows = exact_affine(self.system, unknowns, np.concatenate([q, np.zeros(v.size)]))
        return rows[: r.size] - times(self._transposed, self._dynamics.solve(rows[r.size :]))

    def extended(self, r: Vector) -> Vector:
        return np.concatenate([r, self._velocities(r)])

    def _velocities(self, r: Vector) -> Vector:
        return self._dynamics.solve(times(self._H, r))
