"""The exact rank of a matrix of doubles."""

import numpy as np

from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time
from wlcp_framework.values.tolerances import PRIME

_MANTISSA_BITS = 53


def has_rank_at_most(matrix: Vector, rank: int) -> bool:
    """Gaussian elimination modulo a prime, where nothing rounds and no number grows.

    The rank there is the true one, unless by a chance of 5e-10 the prime divides every minor.
    """
    fractions, exponents = np.frexp(matrix)
    distinct, places = np.unique(exponents, return_inverse=True)
    powers = np.array([pow(2, int(exponent), PRIME) for exponent in distinct], np.int64)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64) % PRIME
    residues = mantissas * powers[places].reshape(matrix.shape) % PRIME

    found = 0
    for column in range(matrix.shape[1]):
        require_time()
        rows = np.flatnonzero(residues[:, column])
        if not rows.size:
            continue
        found += 1
        if found > rank:
            return False
        pivot = residues[rows[0], column:]
        pivot = pivot * pow(int(pivot[0]), -1, PRIME) % PRIME
        block = residues[rows, column:]
        residues[rows, column:] = (block - block[:, :1] * pivot) % PRIME
    return True
