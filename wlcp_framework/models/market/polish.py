"""The exact equilibrium on the trades that an iterate points to."""

import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.forest import Forest
from wlcp_framework.models.market.pairs import totals
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.point import Point

# Utilities per unit of money that agree to this are ties. It exceeds the rounding of a long
# path of trades.
_TIE_TOLERANCE = 1e-12
_MOST_ROUNDS = 4


def polished(economy: Economy, point: Point) -> Point:
    """A guess at the equilibrium, with exact zeros.

    The pairs whose trade outweighs their slack are taken to trade. While the faults grow fewer,
    trades that come out negative are dropped, and better bargains are added.
    """
    pairs = economy.pairs
    amounts = point.x[: economy.pairs.size]
    faults = np.inf
    prices = pairs.of_good(point.y)
    # Each trade as a share of the lesser of its good and its buyer's budget.
    scale = np.maximum(1.0, prices / pairs.of_buyer(economy.budgets))
    strength = amounts * scale / np.maximum(point.s[: pairs.size] / prices, _TIE_TOLERANCE)
    for _ in range(_MOST_ROUNDS):
        trades = _trades(economy, strength)
        allocation, prices = _balanced(economy, trades, strength[trades], amounts, point.y)
        bargains = economy.bargains(prices)[0]
        outdone = pairs.buyer_maxima((allocation > 0) * (1.0 - bargains)) > _TIE_TOLERANCE
        better = np.flatnonzero((bargains == 1) & outdone[pairs.buyer])
        negative = np.flatnonzero(allocation * scale < -_TIE_TOLERANCE)
        earlier = faults
        faults = better.size + negative.size
        if not 0 < faults < earlier:
            break
        strength[better] = strength.max()
        strength[negative] = 0.0
    return economy.point(np.maximum(allocation, 0.0), prices)


def _trades(economy: Economy, strength: Vector) -> Indices:
    """The pairs of strength at least 1, and each buyer's and each good's strongest."""
    pairs = economy.pairs
    for_goods = pairs.good_maxima(strength)
    if economy.cash:  # Nobody need keep any.
        for_goods[-1] = np.inf
    needed = np.minimum(pairs.of_buyer(pairs.buyer_maxima(strength)), pairs.of_good(for_goods))
    return np.flatnonzero(~(strength < np.minimum(needed, 1.0)))


def _balanced(
    economy: Economy, trades: Indices, strength: Vector, amounts: Vector, rough_prices: Vector
) -> tuple[Vector, Vector]:
    """Prices that tie the bargains along a forest of trades, and an allocation that balances.

    Trades that close a cycle keep their amounts if they tie too.
    """
    pairs = economy.pairs
    budgets = economy.budgets
    buyers = economy.budgets.size
    good = pairs.good[trades]
    tail = pairs.buyer[trades]
    head = buyers + good
    sizes = np.concatenate([budgets, rough_prices])
    if economy.cash:  # As a root, it keeps the price 1 and takes whatever money is left.
        sizes[-1] = np.inf
    forest = Forest(tail, head, strength, sizes)

    # A trade has p = yU, which fixes a tree's prices up to a factor; its buyers' money fixes that.
    rises = np.log(economy.utility[trades])
    levels = forest.potentials(rises[forest.edges])
    prices = np.exp(levels[buyers:])
    tree = forest.tree[buyers:]
    money = np.bincount(forest.tree[:buyers], budgets, sizes.size)[tree]
    factors = money / np.bincount(tree, prices)[tree]
    prices *= np.where(economy.cash & (tree == tree[-1]), 1.0, factors)

    tied = np.abs(levels[head] - levels[tail] - rises) <= _TIE_TOLERANCE
    spending = np.where(tied, amounts[trades] * prices[good], 0.0)
    needs = np.concatenate([-budgets, prices])
    needs += totals(tail, spending, needs.size) - totals(head, spending, needs.size)
    spending[forest.edges] += forest.flows(needs)
    allocation = np.zeros(pairs.size)
    allocation[trades] = spending / prices[good]
    return allocation, prices
