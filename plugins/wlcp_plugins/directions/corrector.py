"""The default engine's direction."""

import attrs
import numpy as np

from wlcp_framework import Direction, DirectionSolver, KernelFunction, NewtonSystem, State, Vector

# A direction that allows a step this long is not worth another solve.
_LONG_ENOUGH = 0.9
# A centrality corrector pulls the products to within this factor of their targets.
_BAND = 10.0
_CORRECTORS = 2
# Below this length, corrected steps tend to meet the same boundary again and again.
_JAMMED = 0.01
# No rounding error is this share of a sum's terms.
_CLEARLY = 0.1


@attrs.frozen
class PredictorCorrectorDirection(DirectionSolver):
    """System 6 with Mehrotra's second-order term, and Gondzio's centrality correctors.

    The second-order term −Δx·Δs of the predictor is right only if the predictor can take a full
    step. Its factor is α², and if that gives a short step, the best of α², α and 1.

    The predictor is taken instead where the corrected step is jammed, or where the problem is far
    from monotone and that step would not lower |xs − w|₁: it can throw xs away by many decades.
    """

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        point = state.point
        predictor = newton.predictor
        target = state.path.target(t)
        alpha = _reach(state, predictor)
        centering = kernel.centering(point.products, target)
        best = newton.corrected(predictor, alpha, centering, _residual_share(state, target))
        reach = _reach(state, best)
        if reach < _LONG_ENOUGH and 0 < alpha < 1:
            base = best
            term = newton.corrected(predictor, alpha, 0.0 * target, 0.0)
            for factor in (1.0 / alpha, 1.0 / alpha / alpha):
                trial = base.plus(term, factor - 1.0)
                trial_reach = _reach(state, trial)
                if trial_reach > reach:
                    best = trial
                    reach = trial_reach
        for _ in range(_CORRECTORS):
            if reach >= _LONG_ENOUGH:
                break
            products = point.moved(best, min(1.0, 1.5 * reach + 0.2)).products
            pull = np.minimum(np.maximum(products, target / _BAND), _BAND * target) - products
            trial = best.plus(newton.solve(np.maximum(pull, -_BAND * target), 0.0), 1.0)
            trial_reach = _reach(state, trial)
            if not trial_reach > 1.01 * reach:
                break
            best = trial
            reach = trial_reach
        jammed = reach < _JAMMED and alpha > 2.0 * reach
        return predictor if jammed or _is_thrown_off(state, newton, best, reach) else best


def _is_thrown_off(state: State, newton: NewtonSystem, direction: Direction, reach: float) -> bool:
    """On a monotone problem a gap that rises is the price of less residual, and does no harm."""
    point = state.point
    if _gap(state, point.moved(direction, reach).products) < _gap(state, point.products):
        return False
    # This direction has Δs = MΔx, so Δx′Δs < 0 shows that M is not monotone.
    witness = newton.solve(state.path.w - point.products, 0.0)
    products = witness.products
    return not products.sum() >= -_CLEARLY * np.abs(products).sum()


def _gap(state: State, products: Vector) -> float:
    return float(np.abs(products - state.path.w).sum())


def _reach(state: State, direction: Direction) -> float:
    return min(1.0, state.point.longest_step(direction))


def _residual_share(state: State, target: Vector) -> float:
    """Remove the residual only as fast as the gap, or x grows where there is no interior."""
    gap = _gap(state, state.point.products)
    left = _gap(state, target)
    return float(1.0 - left / gap) if left < 0.99 * gap else 0.01 if left > 0 else 1.0
