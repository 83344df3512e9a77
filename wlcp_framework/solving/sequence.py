"""The warm start, stripped for long sequences of banded LCPs such as time stepping gives.

There a factorisation takes microseconds and the general stages' bookkeeping would be most of
the time. With a diagonally dominant M, no bounds and no weights, a step of the active-set
method is five lines. The check is the same as everywhere.
"""

import numpy as np

from wlcp_framework.engine.run import Run
from wlcp_framework.problems.check import solution_error
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.search import Search, Workspace
from wlcp_framework.values.point import Point

_STEPS = 12
# The answer must be at the level of rounding, so that outliers in q cannot have eased the check.
_ROUNDING_LEVEL = 1e-12


def try_last_active_set(
    form: BoxForm, start: Point, tol: float, run: Run
) -> tuple[Point, float] | None:
    """A checked answer and its error, or None where this does not apply or does not finish."""
    operator, q = form.operator, form.q
    if form.weighted or not (operator.structure == "banded" and operator.dominant):
        return None
    if not (start.x.shape == start.s.shape == q.shape and abs(start.x @ start.s) < np.inf):
        return None
    run.enter("warm start")
    free, wanted = operator.magnitude * start.x >= start.s, -q
    factorize = operator.fastest_factorizer
    for _ in range(_STEPS):
        run.check_limits()
        try:
            x = np.where(free, factorize(np.where(free, 0.0, np.inf))(wanted), 0.0)
        except np.linalg.LinAlgError:
            break
        if run.observers:
            Workspace(Search(form, tol, run), None).count(x)
        else:
            run.iterations += 1
        slack = operator.multiply(x) + q
        s = np.where(free, 0.0, slack)
        wrong = x + s < 0
        if not np.count_nonzero(wrong):
            error = solution_error(form, x, slack)
            return (Point(x, s), error) if error <= min(tol, _ROUNDING_LEVEL) else None
        free ^= wrong
    return None
