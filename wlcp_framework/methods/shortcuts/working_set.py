"""Solve a large dense symmetric problem on the unknowns that are likely to leave their bounds.

A factorisation of half the unknowns costs an eighth. Where M is singular or ill-conditioned,
projected steps cannot finish, but they soon show which unknowns are far from mattering.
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

# The steps take at most the time of about this many factorisations. They end sooner if so many of
# them move no more than a few unknowns on or off their bounds.
_FACTORIZATIONS = 6
_STRETCH = 20
_FEW = 3
# The set takes in this share of all unknowns beyond those that have moved, by their slacks.
_SPARE = 0.04
# After so many rounds, the whole is as quick.
_ROUNDS = 5


@attrs.frozen
class WorkingSet(Wrapper):
    """Runs a method on some unknowns, and adds those that then press to leave their bounds."""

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
        for _ in range(_ROUNDS):
            holding = np.where(z == form.lower, slack, -slack)
            holding[chosen | (form.lower == form.upper)] = np.inf
            chosen[holding.argsort()[: np.count_nonzero(holding < 0) + int(_SPARE * form.size)]] = (
                True
            )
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
    for _ in range(_FACTORIZATIONS * cheap_products(form.size) // _STRETCH):
        before = z
        z = next(islice(steps, _STRETCH - 1, None))
        moved = (
            (before == form.lower) != (z == form.lower),
            (before == form.upper) != (z == form.upper),
        )
        if np.count_nonzero(moved) <= _FEW:
            break
        search.check_limits()
    return z
