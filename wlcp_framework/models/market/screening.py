"""Guess which pairs trade. Without ties they are fewer than the buyers and goods together."""

import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.estimate import smoothed_market
from wlcp_framework.values.arrays import Indices, Vector

# So many pairs are kept for each buyer and good.
_PAIRS_KEPT_PER_NODE = 4
# With fewer pairs than this, an iteration costs little more than the interpreter's overhead.
_LEAST_SCREENED_PAIRS = 5000
# k reaches 256, which tells apart bargains that differ by about one percent; or more in a market
# with more pairs than that for each buyer and good, where the best bargains lie closer together.
_DOUBLINGS = 8


def worth_screening(economy: Economy) -> bool:
    """Whether screening would drop most of many pairs."""
    return economy.pairs.size >= max(
        _LEAST_SCREENED_PAIRS, 3 * _PAIRS_KEPT_PER_NODE * sum(economy.pairs.shape)
    )


def likely_pairs(economy: Economy) -> Indices:
    """The pairs with the most trade in a smoothed market, as a share of their buyer's or good's."""
    pairs = economy.pairs
    doublings = max(_DOUBLINGS, (pairs.size // sum(pairs.shape)).bit_length())
    prices, shares = smoothed_market(economy, doublings)
    shares *= np.maximum(1.0, pairs.of_buyer(economy.budgets) / pairs.of_good(prices))
    return _leading(economy, shares)


def more_pairs(economy: Economy, kept: Indices, prices: Vector) -> Indices | None:
    """The kept pairs, and the best bargains at the prices that they led to.

    None if that adds nothing, or if too many pairs beat the kept ones, as where most nearly tie.
    """
    pairs = economy.pairs
    bargains = economy.bargains(prices)[0]
    best_kept = pairs.only(kept).buyer_maxima(bargains[kept])
    missed = np.count_nonzero(bargains > pairs.of_buyer(best_kept))
    if not 0 < missed <= _PAIRS_KEPT_PER_NODE * sum(pairs.shape):
        return None
    return np.union1d(kept, _leading(economy, bargains))


def _leading(economy: Economy, scores: Vector) -> Indices:
    """The pairs with the highest scores, and each buyer's and each good's best. NaN is kept."""
    pairs = economy.pairs
    count = _PAIRS_KEPT_PER_NODE * sum(pairs.shape)
    cutoff = np.partition(scores, -count)[-count]
    needed = np.minimum(
        pairs.of_buyer(np.minimum(pairs.buyer_maxima(scores), cutoff)),
        pairs.of_good(pairs.good_maxima(scores)),
    )
    return np.flatnonzero(~(scores < needed))
