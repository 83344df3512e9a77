"""Guess the active set of a large dense problem from products alone.

A factorisation there costs as much as dozens of products. Where M is monotone and not badly
conditioned, that many extragradient steps come close enough for the active set to finish.
"""

import numpy as np

from wlcp_framework.solving.active_set import chase_active_set
from wlcp_framework.solving.first_order import NORM_MARGIN, extragradient_step, stride_length
from wlcp_framework.solving.search import Workspace

_ROUNDS = 4
# Each round must shorten the steps by this factor, or the engine is the better way.
_CONTRACTION = 0.5
_CLOSE_ENOUGH = 1e-4


def guess_by_products(space: Workspace) -> None:
    """A few rounds of extragradient steps, then the active set from where they end."""
    form, operator = space.form, space.form.operator
    space.run.check_limits()
    m, z = NORM_MARGIN * operator.norm, form.origin
    first = last = stride_length(form, z, m)
    for _ in range(_ROUNDS):
        for _ in range(operator.cheap_products // 4):
            ahead, following = extragradient_step(form, z, m, operator.rough_multiply)
            stride, z = ahead - z, following
        space.run.check_time()
        previous, last = last, float(np.linalg.norm(stride))
        if not last <= _CONTRACTION * previous:
            return
        if last <= _CLOSE_ENOUGH * first:
            break
    space.run.enter("first guess")
    chase_active_set(space, z)
