"""The market's Newton equations, eliminated down to one unknown for each good or each buyer."""

import numpy as np

from wlcp_framework.models.market.coupled import coupled_solver
from wlcp_framework.models.market.economy import Economy
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Direction, Point

_MOST_REFINEMENTS = 4
# A direction is refined until its relative imbalance is this share of the duality gap.
_SHARE_OF_GAP = 1e-4
# An imbalance below this is far inside the default tolerance, and is not refined.
_LEAST_IMBALANCE = 1e-11


class MarketElimination:
    """With D = X/z and W = DU, what is left is [[a, −W], [−W′, d]]·(Δy, Δp) = right-hand side.

    Here a = u/y + ΣWU for each buyer and d = ΣD for each good.
    """

    def __init__(self, economy: Economy, point: Point) -> None:
        self._economy = economy
        pairs = economy.pairs
        allocation, self._u = economy.split(point.x)
        self._z, self._y = economy.split(point.s)
        gap = float(allocation @ self._z / economy.budgets.sum())
        self._accuracy = max(_SHARE_OF_GAP * min(gap, 1.0), _LEAST_IMBALANCE)
        self._ratio = allocation / self._z
        coupling = self._ratio * economy.utility
        self._buyer_scale = (
            self._u / self._y + pairs.buyer_sums(coupling * economy.utility)
        ) ** -0.5
        self._good_scale = pairs.good_sums(self._ratio) ** -0.5
        if economy.cash:  # Its price is no unknown.
            self._good_scale[-1] = 0.0
        coupling *= pairs.of_buyer(self._buyer_scale)
        coupling *= pairs.of_good(self._good_scale)
        self._solve = coupled_solver(pairs, coupling)

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        economy = self._economy
        pairs = self._economy.pairs
        on_pairs, on_buyers = economy.split(centering)
        slack_miss, rest = economy.split(residual)
        utility_miss = rest[: self._u.size]
        supply_miss = rest[self._u.size :]
        dx = on_pairs / self._z + self._ratio * slack_miss
        dz = -slack_miss
        du = on_buyers / self._y
        dy = np.zeros_like(self._y)
        dp = np.zeros_like(supply_miss)
        if economy.cash and supply_miss[-1]:
            dp[-1] = -supply_miss[-1]
            dx = dx - self._ratio * pairs.of_good(dp)
            dz = dz + pairs.of_good(dp)
        # Every pass after the first is iterative refinement: a large D magnifies rounding in Δp.
        for done in range(_MOST_REFINEMENTS):
            for_buyers = du + utility_miss - pairs.buyer_sums(economy.utility * dx)
            for_goods = supply_miss + pairs.good_sums(dx)
            if economy.cash:
                for_goods[-1] = 0.0
            if done and max(largest(for_buyers / self._u), largest(for_goods)) <= self._accuracy:
                break
            more_y, more_p = self._solve(
                self._buyer_scale * for_buyers, self._good_scale * for_goods
            )
            more_y = self._buyer_scale * more_y
            more_p = self._good_scale * more_p
            more_z = pairs.of_good(more_p) - economy.utility * pairs.of_buyer(more_y)
            dx = dx - self._ratio * more_z
            dz = dz + more_z
            du = du - self._u / self._y * more_y
            dy = dy + more_y
            dp = dp + more_p
        return Direction(np.concatenate([dx, du]), np.concatenate([dz, dy]), dp)
