"""Reuse one Cholesky factor while a few bounds enter and leave the active set."""

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from wlcp_framework.linalg.factorizers import require_pivots
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.halt import DENSE_PACE, require_time


class HeldCholesky:
    """Solves (M + shift·I)z = b in the rows that are not held, with z = 0 in those that are.

    With M + shift·I = LL′, that is z = L′⁻¹(I − QQ′)L⁻¹b, where Q spans the held columns of L⁻¹.
    """

    def __init__(self, matrix: Vector, shift: float) -> None:
        size = len(matrix)
        shifted = matrix.copy()
        require_time(size**3 / 3 / DENSE_PACE)
        shifted.ravel()[:: size + 1] += shift
        self._factor, info = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
        require_pivots(info)
        self._basis = np.empty((0, size))
        self._columns: dict[int, Vector] = {}

    def hold_only(self, held: Indices) -> None:
        """Hold these unknowns and no others."""
        size = len(self._factor)
        if new := [i for i in held.tolist() if i not in self._columns]:
            axes = np.zeros((size, len(new)), order="F")
            axes[new, np.arange(len(new))] = 1.0
            columns = blas.dtrsm(1.0, self._factor, axes, lower=True, overwrite_b=True)
            self._columns.update(zip(new, columns.T, strict=True))
        spanning = np.array([self._columns[i] for i in held.tolist()]).reshape(held.size, size)
        self._basis = scipy.linalg.qr(spanning.T, mode="economic", check_finite=False)[0].T

    def hold(self, index: int) -> None:
        """Hold one more."""
        if index not in self._columns:
            axis = 1.0 * (np.arange(len(self._factor)) == index)
            self._columns[index] = blas.dtrsv(self._factor, axis, lower=True)
        across = self._across(self._across(self._columns[index]))  # Twice keeps Q orthogonal.
        self._basis = np.vstack([self._basis, across / np.linalg.norm(across)])

    def solve(self, b: Vector) -> Vector:
        """z, whose held entries are zero up to rounding."""
        half = self._across(blas.dtrsv(self._factor, b, lower=True))
        return blas.dtrsv(self._factor, half, lower=True, trans=1)

    def _across(self, v: Vector) -> Vector:
        return v - (self._basis @ v) @ self._basis
