"""What a few products tell of a matrix that has no entries."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from wlcp_framework.values.arrays import Vector, largest, read_only
from wlcp_framework.values.errors import InputError

_PROBES = 16
_MOST_ASYMMETRY = 1e-10


class Probed:
    """A LinearOperator, with estimates of its rows' norms and of its symmetry."""

    def __init__(self, matrix: "LinearOperator[Any]") -> None:
        self.matrix = matrix
        shape = _PROBES, matrix.shape[0]
        self.signs = read_only(np.random.default_rng(0).choice([-1.0, 1.0], shape))
        products = np.array([self.multiply(probe) for probe in self.signs])
        if not np.isfinite(products).all():
            row = int(np.isfinite(products).all(axis=0).argmin())
            raise InputError(f"entry {row} of a product with M is not finite")
        size = largest(products) or 1.0
        products /= size
        forms = self.signs @ products.T
        self.symmetric = largest(forms - forms.T) <= _MOST_ASYMMETRY * largest(forms)
        self.row_sizes: Vector = size * np.hypot.reduce(products) / _PROBES**0.5

    def multiply(self, v: Vector) -> Vector:
        """Mv. The user's function gets a copy, and may reuse its output."""
        return np.array(self.matrix.matvec(v.copy()), dtype=np.float64)
