"""Rough prices, from a smoothed market in which buyers also spend on their lesser bargains."""

from typing import Any

import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.values.arrays import Vector

# Keeps a share, and its square, clear of underflow.
_LEAST_SHARE = 1e-140
_SWEEPS = 8
# From this share of pairs on, a dense product is faster than a sparse one.
_LEAST_DENSE_SHARE = 0.3


def smoothed_market(economy: Economy, doublings: int) -> tuple[Vector, Vector]:
    """Prices, and the share of a budget on each pair, where spending goes as (U/p)^k.

    k doubles from 1 so many times, and at each k a few sweeps move the prices towards clearing.
    The linear market is the limit of large k.
    """
    pairs = economy.pairs
    budgets = economy.budgets
    prices = pairs.good_maxima(economy.utility)
    if economy.cash:
        prices[-1] = 1.0
    shares = economy.utility / pairs.of_good(prices)
    for stage in range(doublings + 1):
        if stage:
            shares *= shares
        np.maximum(shares, _LEAST_SHARE, out=shares)
        table: Any = (
            pairs.dense(shares) if pairs.density >= _LEAST_DENSE_SHARE else pairs.sparse(shares)
        )
        transposed = table.T
        k = 2**stage
        # A price that rises by a factor f scales its column by f^−k.
        appeal = np.ones(prices.size)
        for _ in range(_SWEEPS):
            demand = appeal * (transposed @ (budgets / (table @ appeal)))
            if economy.cash:
                demand[-1] = 1.0
            else:
                prices *= budgets.sum() / prices.sum()
            rise = (demand / prices) ** (1 / (k + 1))
            prices *= rise
            appeal /= rise**k
        shares *= pairs.of_good(appeal)
        shares /= pairs.of_buyer(pairs.buyer_sums(shares))
    return prices, shares
