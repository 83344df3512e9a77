"""Anderson's acceleration of a fixed-point iteration z ← G(z)."""

import numpy as np

from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.tolerances import TINY

# An extrapolation is taken back where the square of the next move grows by this factor.
_SETBACK = 4.0
# The moves are nearly dependent, so their products get this share more on the diagonal.
_RIDGE = 1e-10


class Anderson:
    """Combines the last images G(z), with the shares that make the combined move shortest."""

    def __init__(self, size: int, depth: int) -> None:
        self._images = np.empty((depth, size))
        self._moves = np.empty((depth, size))
        self._gram = np.empty((depth, depth))
        self._count = 0

    def next(self, z: Vector, image: Vector) -> Vector:
        """The point at which to evaluate G next."""
        depth = len(self._gram)
        move = image - z
        last = (self._count - 1) % depth
        if self._count > 1 and not move @ move <= _SETBACK * self._gram[last, last]:
            self._count = 0
            return np.array(self._images[last])

        new = self._count % depth
        self._count += 1
        known = min(self._count, depth)
        self._images[new] = image
        self._moves[new] = move
        self._gram[new, :known] = self._gram[:known, new] = self._moves[:known] @ move
        gram = self._gram[:known, :known]
        shares = np.linalg.solve(gram + np.diag(_RIDGE * gram.diagonal() + TINY), np.ones(known))
        combined: Vector = shares / shares.sum() @ self._images[:known]
        # A combination that lies behind the plain step would undo a drift along a null vector.
        return combined if (combined - image) @ move >= 0 else image
