"""Compiled coordinate descent, for as long as its rate promises an answer."""

from collections.abc import Iterator

import numpy as np

from wlcp_framework.interfaces.method import Search
from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.native.loading import kernels
from wlcp_framework.values.point import Point

# A round costs about one factorisation, and the engine takes about ten.
_SWEEPS_PER_ROUND = 40
_MOST_ROUNDS = 10
# A round that gains less than this will not get there in time.
_LEAST_GAIN = 8.0
# The kernel's running products gather rounding, for which this share of the tolerance leaves room.
_TOLERANCE_SHARE = 0.5


def descend(covariance: Covariance, search: Search) -> Iterator[Point]:
    """Each asset in turn takes the weight that gives it its share. Yields after each round."""
    budgets = search.problem.weights
    hint = search.hint
    before = np.inf
    usable = hint is not None and hint.x.min() > 0
    x = hint.x if hint and usable else np.sqrt(budgets / covariance.variances)
    for _ in range(_MOST_ROUNDS):
        x = x.copy()
        s = np.empty(x.size)
        goal = _TOLERANCE_SHARE * search.tol
        matrix = covariance.matrix
        error = kernels("risk").descend(matrix, budgets, x, s, goal, _SWEEPS_PER_ROUND)
        if not error < before / _LEAST_GAIN:
            return
        yield Point(x, s)
        before = error
