"""What the methods that follow the weighted path share. The residual falls in step with t."""

import math
from collections.abc import Callable

import numpy as np

from wlcp_framework import (
    ConeProblem,
    Direction,
    InputError,
    Method,
    NonlinearMCP,
    Point,
    Problem,
    Search,
    State,
    Vector,
    WeightedPath,
)
from wlcp_framework.models import FrictionContact
from wlcp_plugins.theory import paper_start

# A length is sought as 1/(1 + exp(−z)), which resolves lengths near 0 and near 1 alike.
# Doubles end at these two values of z.
_LEAST_LOGIT = -700.0
_MOST_LOGIT = 36.0
_BISECTIONS = 24
# A step rounds x, s and their product, and the target has roundings of its own.
_PRODUCT_ROUNDING = 8 * np.finfo(float).eps
# A start off the path takes at most so many centring steps,
_MOST_CENTERINGS = 50
# until its deviation is below this,
_CENTRED = 1e-3
# and each goes at most this share of the way to the boundary.
_TO_BOUNDARY = 0.9


def require_orthant(method: Method, search: Search, cause: str) -> None:
    """Refuse a problem on cones."""
    if isinstance(search.problem, ConeProblem):
        name = type(method).__name__
        raise InputError(f"{name} assumes the orthant, so it cannot run on cones: {cause}")


def first_state(method: Method, search: Search, interior: bool = True) -> State:
    """The user's start or else the paper's, at t = 1. It is offered, so observers see it."""
    problem = search.problem
    if isinstance(problem, NonlinearMCP | FrictionContact):
        name = type(method).__name__
        raise InputError(f"{name} is written for linear problems, not a {type(problem).__name__}")
    point = search.hint or paper_start(problem)
    if interior and not point.is_interior:
        raise InputError("an interior-point method needs a start with x > 0 and s > 0")
    path = WeightedPath(problem.weights, point.products)
    # On cones a start may be off the path, if its x∘s does not commute with the weights.
    for _ in range(_MOST_CENTERINGS):
        if not (np.any(point.off_diagonal) and deviation(path, point, 1.0) > _CENTRED):
            break
        step = centering(problem, path, point, 1.0)
        point = point.moved(step, min(1.0, _TO_BOUNDARY * point.longest_step(step)))
    state = State(path, point, problem.residual(point))
    search.offer(state)
    return state


def next_state(problem: Problem, state: State, point: Point, t: float, length: float) -> State:
    """The state after one iteration."""
    return State(state.path, point, problem.residual(point), t, length, state.iteration + 1)


def distance(point: Point, target: Vector) -> float:
    """‖xs − target‖. Rounding counts as 0, since it does not shrink with a neighbourhood."""
    gap = point.products - target
    gap = np.where(np.abs(gap) <= _PRODUCT_ROUNDING * target, 0.0, gap)
    return float(np.linalg.norm(np.hypot(gap, point.off_diagonal)))


def deviation(path: WeightedPath, point: Point, t: float) -> float:
    """‖xs − w(t)‖ / (t·min x⁰s⁰), the measure of Potra's neighbourhood; infinite outside."""
    if not point.is_interior:
        return math.inf
    return float(distance(point, path.target(t)) / (t * path.initial.min()))


def centering(problem: Problem, path: WeightedPath, point: Point, t: float) -> Direction:
    """Newton's direction towards w(t) that leaves the residual as it is."""
    no_change = 0.0 * problem.residual(point)
    return problem.factorize(point).solve(no_change, path.target(t) - point.products)


def furthest(inside: Callable[[float], bool]) -> float:
    """The length in (0, 1) at which `inside` ceases to hold, by bisection; 0 if it never holds."""
    low = 0.0
    high = _MOST_LOGIT
    while not inside(_length(low)):
        low, high = 2.0 * low - 1.0, low
        if low < _LEAST_LOGIT:
            return 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2.0
        low, high = (middle, high) if inside(_length(middle)) else (low, middle)
    return _length(low)


def to_the_edge(state: State, curve: Callable[[float], Point], radius: float) -> float:
    """How far a curve, on which t falls to (1 − θ)t, stays in the neighbourhood of this radius."""
    return furthest(
        lambda theta: deviation(state.path, curve(theta), (1.0 - theta) * state.t) <= radius
    )


def _length(z: float) -> float:
    return 1.0 / (1.0 + math.exp(-z))
