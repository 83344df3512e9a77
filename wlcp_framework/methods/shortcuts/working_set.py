"""Solve a large dense symmetric problem on the unknowns that are likely to leave their bounds.

Projected gradient steps estimate the active bounds. Where M is singular or ill-conditioned they
do not converge, but the estimate is good, and a factorisation of half the unknowns costs an eighth.
"""

from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.dense import cheap_products
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.on_form import scalable
from wlcp_framework.methods.shortcuts.first_order import NORM_MARGIN, accelerated
from wlcp_framework.problems.form import BoxForm, block_form
from wlcp_framework.problems.rescaled import problem_of
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point

# The projected steps take at most the time of about this many factorisations.
_BUDGET_IN_FACTORIZATIONS = 6
# They end sooner if this many steps move at most this many unknowns on or off their bounds.
_STEPS_PER_LOOK = 20
_MOST_SETTLED_CHANGES = 3
# The set also takes this share of all unknowns: those at a bound with the smallest multipliers.
_SPARE_SHARE = 0.04
# After so many rounds, the whole is as quick.
_MOST_ROUNDS = 5


@attrs.frozen
class WorkingSet(Wrapper):
    """Runs a method on some unknowns, and adds those whose multipliers have the wrong sign."""

    def applies(self, search: Search) -> bool:
        if (matrix := scalable(search)) is None or search.hint or matrix.form.weighted:
            return False
        operator = matrix.form.operator
        return (
            cheap_products(operator.size) > 0
            and operator.structure == "dense"
            and operator.symmetric
        )

    def steps(self, search: Search) -> Iterator[Step]:
        if (matrix := scalable(search)) is None:
            return
        form = matrix.form
        operator = matrix.form.operator
        z = _nearly_settled(form, search)
        chosen = (form.lower < z) & (z < form.upper)
        slack = form.slack(z)
        for _ in range(_MOST_ROUNDS):
            holding = np.where(z == form.lower, slack, -slack)
            holding[chosen | (form.lower == form.upper)] = np.inf
            added = np.count_nonzero(holding < 0) + int(_SPARE_SHARE * form.size)
            chosen[holding.argsort()[:added]] = True
            members = np.flatnonzero(chosen)
            if search.finished or not (members.size and np.isfinite(z).all()):
                break
            search.enter("working set")
            block = problem_of(block_form(form, operator.matrix, members, np.where(chosen, 0.0, z)))
            part = search.solve(block, method=self.method, start=Point(z[members], slack[members]))
            z = z.copy()
            z[members] = part.x
            search.offer(matrix.point_at(z, slack := form.slack(z)))
            if not part.solved:
                break
        yield from ()


def _nearly_settled(form: BoxForm, search: Search) -> Vector:
    z = form.origin
    operator = form.operator
    search.check_limits()
    steps = accelerated(form, z, NORM_MARGIN * operator.norm, operator.rough_multiply)
    for _ in range(_BUDGET_IN_FACTORIZATIONS * cheap_products(form.size) // _STEPS_PER_LOOK):
        before = z
        z = next(islice(steps, _STEPS_PER_LOOK - 1, None))
        moved = (
            (before == form.lower) != (z == form.lower),
            (before == form.upper) != (z == form.upper),
        )
        if np.count_nonzero(moved) <= _MOST_SETTLED_CHANGES:
            break
        search.check_limits()
    return z
