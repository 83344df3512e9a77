"""First-order linear recurrences, without a Python loop."""

import numpy as np
from scipy.linalg import lapack

from wlcp_framework.values.arrays import Vector


def preceding_terms(factors: Vector, addends: Vector) -> Vector:
    """u with u[0] = 0 and u[i + 1] = factors[i]·u[i] + addends[i]: a bidiagonal solve."""
    bands = np.empty((2, factors.size), order="F")
    bands[1] = -factors
    shifted = np.concatenate([[0.0], addends[:-1]])
    terms: Vector = lapack.dtbtrs(bands, shifted, uplo="L", diag="U", overwrite_b=True)[0]
    return terms
