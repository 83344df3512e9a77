"""What follows when an engine does not find a portfolio within its limits."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp, Refined, patient_attempt
from wlcp_framework.methods.combinators.restarts import Restarts, own_start
from wlcp_framework.methods.combinators.watched import Watched
from wlcp_framework.models.risk.limited import LimitedEquations
from wlcp_framework.models.risk.limits import Rows
from wlcp_framework.values.result import Certificate

# t moves by this factor until the sum of the weights crosses 1.
_SEARCH_FACTOR = 4.0
# t stays within this factor of its first value.
_SEARCH_RANGE = 1e4
_MOST_TRIALS = 50
# Limits that conflict show only as a stall, so the first attempt is cut short.
_MOST_IDLE_STEPS = 10
_PROGRESS_SHARE = 0.5
_NO_SUM = (
    "Some portfolios meet the limits, but none was found that keeps to the budgets within them: "
    "however much the budgets count beside the variance, the weights sum to {} than 1. "
    "Loosen the limits, or fix the weights of groups that make up the whole portfolio."
)
_NOT_FOUND = (
    "No portfolio was found to this tolerance. The limits may leave next to no room, or some "
    "long-only portfolio may have next to no variance: loosen them, or shrink the covariance."
)


def within_limits(equations: LimitedEquations, engine: Method | None) -> Method:
    """The default method of a risk budget with limits."""
    attempt = patient_attempt(engine)
    attempts = Chain(
        Restarts(
            attempt if engine else Watched(patience=_MOST_IDLE_STEPS, share=_PROGRESS_SHARE),
            own_start,
        ),
        Conflict(equations.rows),
        SumSearch(equations, Chain(Restarts(attempt, own_start), Restarts(attempt))),
        Restarts(attempt),
        GiveUp(_NOT_FOUND),
    )
    return Refined(attempts, equations.polished)


@attrs.frozen(eq=False)
class Conflict(Method):
    """Looks for limits that contradict each other."""

    stage = "certificate"

    rows: Rows

    def steps(self, search: Search) -> Iterator[Step]:
        if (mu := self.rows.conflict()) is not None:
            yield Certificate(mu)


@attrs.frozen(eq=False)
class SumSearch(Method):
    """Bisects for the t at which the weights sum to 1. For each t the problem is convex."""

    stage = "bisection"

    equations: LimitedEquations
    method: Method

    def steps(self, search: Search) -> Iterator[Step]:
        whole = self.equations
        low = 0.0
        high = np.inf
        earlier = None
        t = first = float(whole.start().y[0])
        for _ in range(_MOST_TRIALS):
            part = LimitedEquations(whole.covariance, whole.budgets, whole.rows, whole.operator, t)
            earlier = search.solve(part, method=Refined(self.method, part.polished), start=earlier)
            if not earlier.solved:
                break
            x, mu = whole.split(earlier.x)
            # As a point with no slacks it counts as an earlier answer, which is always polished.
            point = whole.point(x, mu, t)
            yield whole.polished(attrs.evolve(point, s=0.0 * point.s)) or point
            short = x @ whole.covariance.times(x) < 1 if whole.rows.fix_the_sum else x.sum() > t
            low, high = (t, high) if short else (low, t)
            t = t / _SEARCH_FACTOR if low == 0 else min((low * high) ** 0.5, _SEARCH_FACTOR * t)
            if not 1 / _SEARCH_RANGE < t / first < _SEARCH_RANGE:
                break
        if (low > first and high == np.inf) or (high < first and low == 0):
            search.give_up(_NO_SUM.format("more" if low else "less"))
