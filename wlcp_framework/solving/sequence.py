"""The warm start, stripped for long sequences of banded LCPs such as time stepping gives.

There a factorisation takes microseconds and the general stages' bookkeeping would be most of
the time. With a diagonally dominant M, no bounds and no weights, a step of the active-set
method is five lines. With numba, a tridiagonal step and its check are one call.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import cast

import numpy as np

from wlcp_framework.engine.run import Run
from wlcp_framework.linalg.banded import BandedOperator
from wlcp_framework.problems.check import solution_error
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.search import Search, Workspace
from wlcp_framework.values.arrays import Mask, Vector
from wlcp_framework.values.extras import optional
from wlcp_framework.values.point import Point

Step = Callable[[Mask, Vector, Vector], tuple[int, float]]
"""Writes x and s for the free set, updates that set, and returns its changes and x's error."""

_STEPS = 12
# The answer must be at the level of rounding, so that outliers in q cannot have eased the check.
_ROUNDING_LEVEL = 1e-12
# Loading numba takes half a second, which smaller problems seldom repay.
_WORTH_COMPILING = 200


def try_last_active_set(
    form: BoxForm, start: Point, tol: float, run: Run
) -> tuple[Point, float] | None:
    """A checked answer and its error, or None where this does not apply or does not finish."""
    operator, shape = form.operator, form.q.shape
    if form.weighted or not (isinstance(operator, BandedOperator) and operator.dominant):
        return None
    if not (start.x.shape == start.s.shape == shape and abs(start.x.dot(start.s)) < np.inf):
        return None
    run.enter("warm start")
    step, free = _step_for(form, operator), start.s <= operator.magnitude * start.x
    for _ in range(_STEPS):
        run.check_limits()
        x, s = np.empty(shape), np.empty(shape)
        changes, error = step(free, x, s)
        if run.observers:
            Workspace(Search(form, tol, run), None).count(x)
        else:
            run.iterations += 1
        if not changes:
            return (Point(x, s), error) if error <= min(tol, _ROUNDING_LEVEL) else None
    return None


def _step_for(form: BoxForm, operator: BandedOperator) -> Step:
    bands, units = operator.tridiagonal, operator.yardsticks
    if bands is None or operator.size < _WORTH_COMPILING or (kernel := _kernel()) is None:
        return partial(_plain_step, form)
    return partial(kernel, bands, units.rows, units.magnitudes, form.q)


@cache
def _kernel() -> Callable[..., tuple[int, float]] | None:
    if optional("numba") is None:
        return None
    from wlcp_framework.compiled.tridiagonal import tridiagonal_step

    return cast(Callable[..., tuple[int, float]], tridiagonal_step())


def _plain_step(form: BoxForm, free: Mask, x: Vector, s: Vector) -> tuple[int, float]:
    try:
        solve = form.operator.fastest_factorizer(np.where(free, 0.0, np.inf))
    except np.linalg.LinAlgError:
        x[:] = 0.0
        return 0, np.inf
    x[:] = np.where(free, solve(-form.q), 0.0)
    slack = form.slack(x)
    s[:] = np.where(free, 0.0, slack)
    wrong = x + s < 0
    free ^= wrong
    changes = int(np.count_nonzero(wrong))
    return changes, np.inf if changes else solution_error(form, x, slack)
