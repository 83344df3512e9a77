"""A market in its natural units, and the check of an equilibrium."""

import attrs
import numpy as np

from wlcp_framework.models.market.pairs import Pairs, totals
from wlcp_framework.values.arrays import Indices, Vector, largest, worst
from wlcp_framework.values.point import Point


@attrs.frozen(eq=False)
class Economy:
    """A market with one unit of each good, in which every buyer has money and every good a buyer.

    A point holds x = (X, u), s = (z, y) and y = p: the allocation X on the pairs, the buyers'
    utilities u, the slacks z = p − yU, the money y that a buyer pays for a unit of utility, and
    the prices p. The weights are 0 on the pairs and the budgets on the buyers.
    """

    pairs: Pairs
    utility: Vector
    """U on the pairs."""
    budgets: Vector
    cash: bool = False
    """Whether the last good is money that is kept: its price is 1, and its supply has no end."""

    def only(self, kept: Indices) -> "Economy":
        """The market in which only these pairs may trade."""
        return Economy(self.pairs.only(kept), self.utility[kept], self.budgets, self.cash)

    def split(self, values: Vector) -> tuple[Vector, Vector]:
        """The part of x or s on the pairs, and the part on the buyers."""
        return values[: self.pairs.size], values[self.pairs.size :]

    def bargains(self, prices: Vector) -> tuple[Vector, Vector]:
        """Each pair's utility for money as a share of its buyer's best, and that best."""
        value = self.utility / self.pairs.of_good(prices)
        best = self.pairs.buyer_maxima(value)
        value /= self.pairs.of_buyer(best)
        return value, best

    def point(self, allocation: Vector, prices: Vector) -> Point:
        """The point at which each buyer values money by the best bargain at these prices."""
        bargains, best = self.bargains(prices)
        return Point(
            np.concatenate([allocation, self.pairs.buyer_sums(self.utility * allocation)]),
            np.concatenate([(1.0 - bargains) * self.pairs.of_good(prices), 1.0 / best]),
            prices,
        )

    def error(self, allocation: Vector, prices: Vector) -> float:
        """The worst relative miss, for any one good or buyer, of the conditions of equilibrium.

        Goods clear; budgets are spent; each buyer gets the most utility that the budget can buy.
        Each good must also go to buyers for whom it is a best buy, or the price of a good that
        costs next to nothing could be wholly wrong unnoticed.
        """
        if not (prices.min() > 0 and allocation.min() >= 0):
            return np.inf
        pairs = self.pairs
        if 2 * np.count_nonzero(allocation) < pairs.size:
            traded = np.flatnonzero(allocation)
            bargains = self.bargains(prices)[0][traded]
            buyer = pairs.buyer[traded]
            good = pairs.good[traded]
            allocation = allocation[traded]
        else:
            bargains = self.bargains(prices)[0]
            buyer = pairs.buyer
            good = pairs.good
        spending = allocation * prices[good]
        buyers, goods = pairs.shape
        sold = slice(goods - self.cash)
        return worst(
            abs(prices[-1] - 1.0) if self.cash else 0.0,
            largest(totals(good, allocation, goods)[sold] - 1.0),
            largest(totals(good, allocation * bargains, goods)[sold] - 1.0),
            largest(totals(buyer, spending, buyers) / self.budgets - 1.0),
            largest(totals(buyer, spending * bargains, buyers) / self.budgets - 1.0),
        )
