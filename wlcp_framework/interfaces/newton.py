"""The linear algebra that a strategy may ask for, without ever seeing a matrix."""

import numpy as np

from wlcp_framework.interfaces.problem import Factorization
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Direction
from wlcp_framework.values.state import State


class NewtonSystem:
    """One iteration's Newton equations: one factorisation, any number of solves."""

    def __init__(self, state: State, factorization: Factorization) -> None:
        self.state = state
        self.factorization = factorization
        self._predictor: Direction | None = None

    def solve(self, centering: Vector, correction: float = 1.0) -> Direction:
        """Solve −MΔx + Δs = −correction·r_q and sΔx + xΔs = centering.

        A correction of 0 gives the paper's system 5, and 1 its system 6.
        """
        check_centering(self.state, centering)
        return self.factorization.solve(correction * self.state.residual, centering)

    def corrected(
        self, first: Direction, length: float, centering: Vector, correction: float = 1.0
    ) -> Direction:
        """As `solve`, less the second-order term ΔxΔs of a step of this length along `first`.

        On cones that term is no vector of eigenvalues, so their factorisation adds it itself.
        """
        own = getattr(self.factorization, "solve_corrected", None)
        if own is None:
            return self._corrected_by_entries(first, length, centering, correction)
        check_centering(self.state, centering)
        found: Direction = own(correction * self.state.residual, centering, first, length)
        return found

    def _corrected_by_entries(
        self, first: Direction, length: float, centering: Vector, correction: float
    ) -> Direction:
        return self.solve(centering - (length * first.dx) * (length * first.ds), correction)

    @property
    def predictor(self) -> Direction:
        """The direction that aims straight at xs = w. It is computed once, on demand."""
        if self._predictor is None:
            self._predictor = self._aim_at_weights()
        return self._predictor

    def _aim_at_weights(self) -> Direction:
        return self.solve(self.state.path.w - self.state.point.products)


def check_centering(state: State, centering: Vector) -> None:
    """Refuse a right-hand side that NumPy would otherwise broadcast."""
    if np.shape(centering) != state.point.x.shape:
        raise ValueError(
            f"the right-hand side has shape {np.shape(centering)}, not {state.point.x.shape}"
        )
