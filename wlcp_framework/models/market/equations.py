"""A market as a weighted complementarity problem, and the part of it that is solved first."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.newton import MarketElimination
from wlcp_framework.models.market.polish import polished
from wlcp_framework.models.market.screening import likely_pairs, more_pairs, worth_screening
from wlcp_framework.models.market.starts import cautious_starts, feasible_start
from wlcp_framework.solving.assistance import AssistedProblem, Diagnosis
from wlcp_framework.values.arrays import Indices, Vector, read_only
from wlcp_framework.values.point import Point

# A polish costs about an iteration, and seldom succeeds from an error above this.
_POLISH_FROM = 1e-6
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
        return feasible_start(self._economy)

    def restarts(self) -> Iterator[Point]:
        return cautious_starts(self._economy)

    def _polished(self, point: Point, error: float) -> Point | None:
        earlier_answer = error < np.inf and not point.is_interior
        return polished(self._economy, point) if error <= _POLISH_FROM or earlier_answer else None

    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(
            "The market has an equilibrium, but it was not found to this tolerance. Try a looser "
            "tol, or leave out the buyers and goods that are smallest beside the others.",
            None,
        )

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
