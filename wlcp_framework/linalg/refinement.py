"""Solve with M + diagonal: regularised, refined, and refactorised more safely where needed."""

import numpy as np

from wlcp_framework.interfaces.linear_solver import Factorize
from wlcp_framework.linalg.budgeted import OverBudget
from wlcp_framework.linalg.factorizers import first_that_works
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.values.arrays import EPSILON, Vector, largest

REGULARIZATION = 1e-10
"""With this share of M on the diagonal, a singular active set gives the nearest solution."""

_MOST_REFINEMENTS = 8
# Refinement ends at this residual, relative to the right-hand side, or when it gains too little.
_RESIDUAL_GOAL = 1e-13
_SLOWEST_RATE = 0.5
# A factorisation whose relative residual stays above this is replaced by a safer one.
_MOST_SOUND_RESIDUAL = 1e-7
# Shifts, relative to each row's largest entry, tried in turn on an exactly singular matrix.
_RESCUE_SHIFTS = (0.0, 1e-12, 1e-8)
# A shift below this is asked for where M is all but singular, and needs the stablest elimination.
_LEAST_ORDINARY_SHIFT = 1e-20
# Conjugate gradients leave this share of the residual, which the next Newton step corrects.
_KRYLOV_RTOL = 1e-9


class RefinedSolver:
    """Solves (M + diag(d))z = b from a factorisation of M + diag(d + shift).

    The shift makes a singular system solvable, and refinement takes its effect out again.
    A diagonally dominant M needs neither. An infinite d[i] fixes z[i] at zero and drops
    equation i. Where the factors would be heavy, conjugate gradients are tried first.
    Inaccurate factors are replaced by safer ones, unless the caller says how to `factorize`.
    """

    def __init__(
        self,
        operator: Operator,
        diagonal: Vector,
        shift: Vector | float = 0.0,
        factorize: Factorize | None = None,
    ) -> None:
        self._given = factorize
        self._operator = operator
        self._system = diagonal, shift
        self._krylov = operator.krylov() if operator.heavy else None
        if self._krylov is None:
            self._factorize(diagonal, shift)

    def _factorize(self, diagonal: Vector, shift: Vector | float) -> None:
        operator = self._operator
        fixed = diagonal == np.inf
        self._kept = ~fixed if fixed.any() else None
        for rescue in _RESCUE_SHIFTS:
            self._direct = operator.dominant and operator.solver is None and not rescue
            if self._direct:
                self._shifted = diagonal
            else:
                self._diagonal = np.where(fixed, 0.0, diagonal)
                self._shift = shift + rescue * operator.row_scales if rescue else shift
                self._shifted = diagonal + self._shift
            slight = (
                isinstance(shift, float) and 0 < shift < _LEAST_ORDINARY_SHIFT * operator.magnitude
            )
            if self._given is None:
                self._factorizers = (operator.most_stable if slight else operator.factorize).ways()
            else:
                self._factorizers = iter([self._given])
            if (solve := first_that_works(self._factorizers, self._shifted)) is not None:
                self._solve = solve
                return
        raise np.linalg.LinAlgError("the matrix is singular")

    def solve(self, b: Vector) -> Vector:
        """The solution, as accurate as refinement can make it."""
        if self._krylov is not None:
            diagonal, shift = self._system
            try:
                return self._krylov.solve(diagonal + shift, b, _KRYLOV_RTOL)
            except OverBudget:
                self._operator.give_up_krylov()
                self._krylov = None
                self._factorize(diagonal, shift)
        if self._direct or self._operator.entries is None:  # A Krylov method refines by itself.
            return self._masked(self._solve(b))
        b = self._masked(b)
        size = largest(b)
        if not 0 < size < np.inf:
            return b * 0.0
        z, sound = self._refined(b, size)
        while not sound:
            if (safer := first_that_works(self._factorizers, self._shifted)) is None:
                break
            self._solve = safer
            z, sound = self._refined(b, size)
        return z

    def _refined(self, b: Vector, size: float) -> tuple[Vector, bool]:
        """The refined solution, and whether the factorisation did its part."""
        z = correction = self._masked(self._solve(b))
        residual = self._residual(b, z)
        error = largest(residual)
        for _ in range(_MOST_REFINEMENTS):
            if error <= _RESIDUAL_GOAL * size:
                return z, True
            step = self._masked(self._solve(residual))
            candidate = z + step
            remaining = self._residual(b, candidate)
            previous = error
            latest = largest(remaining)
            if latest < previous:
                z = candidate
                correction = step
                residual = remaining
                error = latest
            if not latest < _SLOWEST_RATE * previous:
                break
        # An exact factorisation leaves shift·correction, and rounding.
        unexplained = largest(residual - self._shift * correction)
        rounding = 100 * EPSILON * self._operator.magnitude * largest(z)
        return z, unexplained <= _MOST_SOUND_RESIDUAL * size + min(rounding, size)

    def _residual(self, b: Vector, z: Vector) -> Vector:
        return self._masked(b - self._operator.multiply(z) - self._diagonal * z)

    def _masked(self, v: Vector) -> Vector:
        return v if self._kept is None else v * self._kept
