"""A market as a weighted complementarity problem, and the part of it that is solved first."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.estimate import smoothed_market
from wlcp_framework.models.market.newton import MarketElimination
from wlcp_framework.models.market.polish import polished
from wlcp_framework.models.market.screening import likely_pairs, more_pairs, worth_screening
from wlcp_framework.solving.assistance import AssistedProblem
from wlcp_framework.values.arrays import Indices, Vector, read_only
from wlcp_framework.values.point import Point

# The start's prices are this many times the highest bid.
_MARKUP = 2.0
# A polish costs about an iteration, and seldom succeeds from an error above this.
_POLISH_FROM = 1e-6
# The start is a smoothed market with k = 64, and this much more money spread over all the pairs.
_DOUBLINGS = 6
_SPREAD = 0.5
# After so many wider screenings the whole market is solved.
_WIDENINGS = 5


class MarketEquations(AssistedProblem):
    """z = p − yU on the pairs, u = ΣUX for each buyer, and ΣX = 1 for each good."""

    def __init__(self, economy: Economy) -> None:
        self._economy = economy

    @cached_property
    def weights(self) -> Vector:
        economy = self._economy
        return read_only(np.concatenate([np.zeros(economy.pairs.size), economy.budgets]))

    def residual(self, point: Point) -> Vector:
        economy, pairs = self._economy, self._economy.pairs
        (allocation, u), (z, y) = economy.split(point.x), economy.split(point.s)
        misses = (
            z - (pairs.of_good(point.y) - economy.utility * pairs.of_buyer(y)),
            u - pairs.buyer_sums(economy.utility * allocation),
            pairs.good_sums(allocation) - 1.0,
        )
        return np.concatenate(misses)

    def factorize(self, point: Point) -> MarketElimination:
        return MarketElimination(self._economy, point)

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self._economy.error(self._economy.split(point.x)[0], point.y)

    def start(self) -> Point:
        return self._start_near(_DOUBLINGS)

    def restarts(self) -> Iterator[Point]:
        yield self._start_near(0)
        yield self._start_from(np.ones(self._economy.pairs.size))

    def _start_near(self, doublings: int) -> Point:
        """A smoothed market's bids, and on every pair a part of its buyer's or its good's money.

        The products then have each pair's own scale, so poor buyers converge with the rich.
        """
        economy, pairs = self._economy, self._economy.pairs
        (prices, shares), ones = smoothed_market(economy, doublings), np.ones(pairs.size)
        spread = np.minimum(
            pairs.of_buyer(economy.budgets / pairs.buyer_sums(ones)),
            pairs.of_good(prices / pairs.good_sums(ones)),
        )
        return self._start_from(pairs.of_buyer(economy.budgets) * shares + _SPREAD * spread)

    def _start_from(self, bids: Vector) -> Point:
        """A feasible point: each good is shared in proportion to the bids, at a high price."""
        economy, pairs = self._economy, self._economy.pairs
        allocation = bids / pairs.of_good(pairs.good_sums(bids))
        u = pairs.buyer_sums(economy.utility * allocation)
        y = economy.budgets / u
        worth = economy.utility * pairs.of_buyer(y)
        prices = _MARKUP * pairs.good_maxima(worth)
        z = pairs.of_good(prices) - worth
        return Point(np.concatenate([allocation, u]), np.concatenate([z, y]), prices)

    def _polished(self, point: Point, error: float) -> Point | None:
        earlier_answer = error < np.inf and not point.is_interior
        return polished(self._economy, point) if error <= _POLISH_FROM or earlier_answer else None

    def _screening(self) -> "_Screened | None":
        economy = self._economy
        if not worth_screening(economy):
            return None
        return _screened(economy, likely_pairs(economy), _WIDENINGS)


@attrs.frozen(eq=False)
class _Screened:
    """The market on some of its pairs."""

    whole: Economy
    kept: Indices
    widenings: int

    @property
    def problem(self) -> MarketEquations:
        return MarketEquations(self.whole.only(self.kept))

    def expand(self, point: Point) -> Point:
        allocation = np.zeros(self.whole.pairs.size)
        allocation[self.kept] = point.x[: self.kept.size]
        return self.whole.point(allocation, point.y)

    def widened(self, point: Point) -> "_Screened | None":
        wider = more_pairs(self.whole, self.kept, point.y) if self.widenings else None
        return None if wider is None else _screened(self.whole, wider, self.widenings - 1)


def _screened(whole: Economy, kept: Indices, widenings: int) -> _Screened | None:
    return _Screened(whole, kept, widenings) if 2 * kept.size < whole.pairs.size else None
