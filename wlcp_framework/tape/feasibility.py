"""Whether a model's linear rows can hold within the bounds, whatever its other rows say."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.linalg.scaling import row_maxima
from wlcp_framework.methods.fallbacks.farkas import Farkas
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.tape.square import Square
from wlcp_framework.values.arrays import Vector, times
from wlcp_framework.values.result import Certificate

# A start that meets the rows to this share of their terms shows that they can hold.
_MET = 1e-7
_LINPROG_INFEASIBLE = 2


class LinearRows:
    """low ≤ Az + b ≤ high. A row must be ≥ 0 if its unknown has no upper bound, and so on."""

    def __init__(self, square: Square) -> None:
        self.square = square
        signed = np.isinf(square.lower) | np.isinf(square.upper)
        self.rows = np.flatnonzero(square.linear & signed)
        self.at_least = np.isinf(square.upper[self.rows])
        self.at_most = np.isinf(square.lower[self.rows])
        self.A = sp.csr_array(square.jacobian(square.x0)[self.rows])
        # At zero no rounding enters b, and the linear rows are defined even if others are not.
        self.b = square.value(np.zeros(square.size))[self.rows]

    def hold_at(self, z: Vector) -> bool:
        """Whether they nearly hold there."""
        f = times(self.A, z) + self.b
        allowed = _MET * (times(abs(self.A), np.abs(z)) + np.abs(self.b))
        return not ((self.at_least & (f < -allowed)) | (self.at_most & (f > allowed))).any()

    @cached_property
    def problem(self) -> BoxLCP:
        """Their optimality conditions in z and a multiplier for each row, with no objective."""
        square = self.square
        M: Any = sp.block_diag([sp.csr_array((square.size, 0)), self.A], format="csr")
        M.resize((M.shape[0], M.shape[0]))
        lower = np.concatenate([square.floor, np.where(self.at_most, -np.inf, 0.0)])
        upper = np.concatenate([square.ceiling, np.where(self.at_least, np.inf, 0.0)])
        return BoxLCP(M, np.concatenate([np.zeros(square.size), self.b]), lower, upper)

    def impossible(self) -> Vector:
        """+1 or −1 for each row that cannot hold even alone, by its sign in a certificate."""
        square = self.square
        rising: Any = self.A.maximum(0.0)
        falling: Any = self.A.minimum(0.0)
        highest = self.b + rising @ square.ceiling + falling @ square.floor
        lowest = self.b + rising @ square.floor + falling @ square.ceiling
        return np.asarray(1.0 * (self.at_least & (highest < 0)) - (self.at_most & (lowest > 0)))

    def seem_infeasible(self, seconds: float) -> bool:
        """What a linear program says."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # Slow to import.

        sizes = row_maxima(self.A)
        scales = 1 / np.where(sizes > 0, sizes, 1.0)
        low = np.where(self.at_least, -scales * self.b, -np.inf)
        high = np.where(self.at_most, -scales * self.b, np.inf)
        found = milp(
            np.zeros(self.square.size),
            constraints=LinearConstraint(sp.diags_array(scales) @ self.A, low, high),
            bounds=Bounds(self.square.floor, self.square.ceiling),
            options={"time_limit": max(seconds, 0.0)},
        )
        return bool(found.status == _LINPROG_INFEASIBLE)


@attrs.frozen
class LinearFeasibility(Method):
    """Yields a certificate, with an entry for each row of F, if the linear rows cannot hold."""

    stage = ""

    square: Square

    def steps(self, search: Search) -> Iterator[Step]:
        square = self.square
        if not square.linear.any():
            return
        linear = LinearRows(square)
        if not np.isfinite(linear.A.sum() + linear.b.sum()) or linear.hold_at(square.x0):
            return
        y = np.zeros(square.size)
        y[linear.rows] = linear.impossible()
        if y.any():
            search.enter("certificate")
            yield Certificate(y)
        search.check_limits()
        if linear.seem_infeasible(search.seconds_left):
            search.enter("certificate")
            found = search.solve(linear.problem, method=Farkas(), counted=False).certificate
            if found is not None:
                y = np.zeros(square.size)
                y[linear.rows] = found[square.size :]
                yield Certificate(y)
