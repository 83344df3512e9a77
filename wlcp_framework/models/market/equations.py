"""A market as a weighted complementarity problem, and the part of it that is solved first."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.methods.combinators.chain import Chain, Wrapper
from wlcp_framework.methods.combinators.finishing import GiveUp, Refined, patient_attempt
from wlcp_framework.methods.combinators.restarts import Restarts, beside_hint, own_start
from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.newton import MarketElimination
from wlcp_framework.models.market.polish import polished
from wlcp_framework.models.market.screening import likely_pairs, more_pairs, worth_screening
from wlcp_framework.models.market.starts import cautious_starts, feasible_start
from wlcp_framework.values.arrays import Vector, read_only
from wlcp_framework.values.point import Point

# A polish costs about an iteration, and seldom succeeds from an error above this.
_MOST_POLISHED_ERROR = 1e-6
# After so many wider screenings the whole market is solved.
_MOST_WIDENINGS = 5
_NOT_FOUND = (
    "The market has an equilibrium, but it was not found to this tolerance. Try a looser tol, or "
    "leave out the buyers and goods that are smallest beside the others."
)


class MarketEquations(Problem):
    """z = p − yU on the pairs, u = ΣUX for each buyer, and ΣX = 1 for each good but cash."""

    def __init__(self, economy: Economy) -> None:
        self.economy = economy

    @cached_property
    def weights(self) -> Vector:
        economy = self.economy
        return read_only(np.concatenate([np.zeros(economy.pairs.size), economy.budgets]))

    def residual(self, point: Point) -> Vector:
        economy = self.economy
        pairs = self.economy.pairs
        allocation, u = economy.split(point.x)
        z, y = economy.split(point.s)
        misses = (
            z - (pairs.of_good(point.y) - economy.utility * pairs.of_buyer(y)),
            u - pairs.buyer_sums(economy.utility * allocation),
            pairs.good_sums(allocation) - 1.0,
        )
        if economy.cash:
            misses[-1][-1] = point.y[-1] - 1.0
        return np.concatenate(misses)

    def factorize(self, point: Point) -> MarketElimination:
        return MarketElimination(self.economy, point)

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self.economy.error(self.economy.split(point.x)[0], point.y)

    def start(self) -> Point:
        return feasible_start(self.economy)

    def restarts(self) -> Iterator[Point]:
        return cautious_starts(self.economy)

    def default_method(self, engine: Method | None) -> Method:
        attempt = patient_attempt(engine)
        attempts = Chain(
            Restarts(attempt, beside_hint),
            Screening(attempt),
            Restarts(attempt, own_start),
            Restarts(attempt),
            GiveUp(_NOT_FOUND),
        )
        return Refined(attempts, self.polished)

    def polished(self, point: Point) -> Point | None:
        """A guess at the exact equilibrium, from an earlier answer or an iterate near it."""
        error = self.error(point)
        earlier_answer = error < np.inf and not point.is_interior
        return (
            polished(self.economy, point)
            if error <= _MOST_POLISHED_ERROR or earlier_answer
            else None
        )


@attrs.frozen
class Screening(Wrapper):
    """Solves a market on the pairs that are expected to trade, and on more while that fails."""

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, MarketEquations)

    def steps(self, search: Search) -> Iterator[Step]:
        if not isinstance(market := search.problem, MarketEquations):
            return
        whole = market.economy
        kept = likely_pairs(whole) if worth_screening(whole) else None
        for _ in range(1 + _MOST_WIDENINGS):
            if kept is None or search.finished or 2 * kept.size >= whole.pairs.size:
                break
            search.enter("screening")
            part = MarketEquations(whole.only(kept))
            result = search.solve(part, method=Refined(self.method, part.polished))
            allocation = np.zeros(whole.pairs.size)
            allocation[kept] = result.x[: kept.size]
            search.offer(whole.point(allocation, result.y))
            kept = (
                more_pairs(whole, kept, result.y) if result.solved and not search.finished else None
            )
        yield from ()
