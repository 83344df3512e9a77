"""Rules for the path parameter t."""

import math

import attrs
import numpy as np

from wlcp_framework import Interval, NewtonSystem, ParameterUpdate, State

# A limit lets t fall by a factor of exp(100), far past any tolerance. The spare iterations cover
# the short steps of a hard start: Csizmadia's problem takes about 0.4·n of them.
_LOG_REDUCTION = 100.0
_SPARE_ITERATIONS = 2000


@attrs.frozen
class ThetaUpdate(ParameterUpdate):
    """t ← (1 − θ)t. The first iteration keeps t = 1, which gives the paper's order of steps."""

    theta: float = attrs.field(default=0.1, validator=Interval(0, 1))

    def next_t(self, state: State, newton: NewtonSystem) -> float:
        return state.t if state.iteration == 0 else (1.0 - self.theta) * state.t

    def iteration_limit(self) -> int:
        return _limit(self.theta)


@attrs.frozen
class EagerThetaUpdate(ThetaUpdate):
    """t ← (1 − θ)t from the first iteration on, as in papers that cut t before the step."""

    def next_t(self, state: State, newton: NewtonSystem) -> float:
        return (1.0 - self.theta) * state.t


@attrs.frozen
class ZetaUpdate(ParameterUpdate):
    """t ← ζ·|(x′s − Σw) / (x⁰′s⁰ − Σw)|. The first iteration keeps t = 1, as in the paper."""

    zeta: float = attrs.field(default=0.5, validator=Interval(0, 1, "(]"))

    def next_t(self, state: State, newton: NewtonSystem) -> float:
        if state.iteration == 0:
            return state.t
        total = state.path.w.sum()
        initial_gap = state.path.initial.sum() - total
        if initial_gap == 0:  # The ratio is undefined; on the path it equals t.
            return self.zeta * state.t
        return float(self.zeta * abs((state.point.products.sum() - total) / initial_gap))

    def iteration_limit(self) -> int:
        return _limit(1.0 - self.zeta) if self.zeta < 1 else _SPARE_ITERATIONS


@attrs.frozen
class MehrotraUpdate(ParameterUpdate):
    """t = σ·|xs − w|₁ / |x⁰s⁰ − w|₁, where σ cubes the share of the gap left by the predictor."""

    def next_t(self, state: State, newton: NewtonSystem) -> float:
        point = state.point
        w = state.path.w
        predictor = newton.predictor
        gap = np.abs(point.products - w).sum()
        initial_gap = np.abs(state.path.initial - w).sum()
        if gap == 0 or initial_gap == 0:
            return 0.0
        ahead = point.moved(predictor, min(1.0, point.longest_step(predictor)))
        share = np.abs(ahead.products - w).sum() / gap
        sigma = share**3 if share < 1 else 1.0
        return float(min(1.0, sigma * gap / initial_gap))

    def iteration_limit(self) -> int:
        return 500


def _limit(rate: float) -> int:
    return math.ceil(_LOG_REDUCTION / max(rate, 1e-16)) + _SPARE_ITERATIONS
