"""Guess the active set of a large dense problem from products alone.

A factorisation there costs as much as dozens of products. Where M is monotone and not badly
conditioned, that many extragradient steps come close enough for the active set to finish.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.dense import cheap_products
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.methods.shortcuts.active_set import MOST_STEPS, chase
from wlcp_framework.methods.shortcuts.first_order import (
    NORM_MARGIN,
    extragradient_step,
    stride_length,
)
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem

_MOST_ROUNDS = 4
# Each round must shorten the steps by this factor, or another method is the better way.
_SLOWEST_RATE = 0.5
_STEP_LENGTH_GOAL = 1e-4


@attrs.frozen
class DenseGuess(FormMethod):
    """A few rounds of extragradient steps, then the active set from where they end."""

    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        cold = search.hint is None or search.resumed
        return cheap_products(form.size) > 0 and cold and form.operator.structure == "dense"

    def iteration_limit(self) -> int:
        return MOST_STEPS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        operator = matrix.form.operator
        m = NORM_MARGIN * operator.norm
        z = matrix.unknowns(search.hint) if search.hint else form.origin
        first = last = stride_length(form, z, m)
        for _ in range(0 if search.resumed else _MOST_ROUNDS):
            search.check_limits()
            for _ in range(cheap_products(form.size) // 4):
                ahead, following = extragradient_step(form, z, m, operator.rough_multiply)
                stride = ahead - z
                z = following
            previous = last
            last = float(np.linalg.norm(stride))
            if not last <= _SLOWEST_RATE * previous:
                return
            if last <= _STEP_LENGTH_GOAL * first:
                break
        search.enter("first guess")
        yield from chase(matrix, z, search)
