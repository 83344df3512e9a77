"""Feasible starts. Their products set the path, and so the order in which the trades settle."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.estimate import smoothed_market
from wlcp_framework.values.point import Point

# The first start is a smoothed market with k = 64.
_DOUBLINGS = 6
# On top of its bids, this much money is spread over all the pairs.
_MONEY_SPREAD = 0.5
# A pair's product is its money to this power. At 1, small trades settle while the large ones still
# move the prices, and among near ties each must then be undone by short steps. At 0, the path
# spends iterations on every decade of money. In between, the large trades keep just ahead.
_MONEY_POWER = 0.75
# Prices are this many times the highest bid.
_PRICE_MARKUP = 2.0


def feasible_start(
    economy: Economy, doublings: int = _DOUBLINGS, power: float = _MONEY_POWER
) -> Point:
    """Each good is shared in proportion to the bids for it, at a high price."""
    pairs = economy.pairs
    ones = np.ones(economy.pairs.size)
    rough_prices, shares = smoothed_market(economy, doublings)
    money = np.minimum(
        pairs.of_buyer((economy.budgets / pairs.buyer_sums(ones)) ** power),
        pairs.of_good((rough_prices / pairs.good_sums(ones)) ** power),
    )
    # The largest pair keeps its money, and the others are raised towards it.
    money *= money.max() ** (1 / power - 1)
    bids = pairs.of_buyer(economy.budgets) * shares + _MONEY_SPREAD * money
    demand = pairs.good_sums(bids)
    if economy.cash:
        demand[-1] = 1.0
    allocation = bids / pairs.of_good(demand)
    u = pairs.buyer_sums(economy.utility * allocation)
    y = economy.budgets / u
    if economy.cash:
        for_cash = pairs.buyer_sums(economy.utility * (pairs.good == demand.size - 1))
        y = np.minimum(y, 1.0 / (_PRICE_MARKUP * for_cash))
    worth = economy.utility * pairs.of_buyer(y)
    prices = _PRICE_MARKUP * np.maximum(pairs.good_maxima(worth), demand)
    if economy.cash:
        prices[-1] = 1.0
    z = pairs.of_good(prices) - worth
    return Point(np.concatenate([allocation, u]), np.concatenate([z, y]), prices)


def cautious_starts(economy: Economy) -> Iterator[Point]:
    """Starts that trust the smoothed market less, and whose products are more even."""
    return (feasible_start(economy, 0, _MONEY_POWER / divisor) for divisor in (2, 8))
