"""Find the active set of a large grid problem in a few factorisations.

Alone, an active-set step moves the free boundary one layer of nodes. Sweeps with momentum move
it many layers for the price of a product each, but settle the far field slowly. They alternate.
"""

from functools import partial

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import chase_active_set
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Vector

_LARGE = 2500
# Sweeps for each node along the side of a square grid; they then cost about one factorisation.
_SWEEPS_PER_LAYER = 1 / 3
# Momentum can diverge where M is far from symmetric, which shows as this growth in the residual.
_DIVERGED = 4.0


def is_grid_like(form: BoxForm) -> bool:
    """Whether this is a large unweighted problem with a sparse, diagonally dominant M."""
    operator = form.operator
    large = operator.structure == "sparse" and form.size >= _LARGE
    return large and not form.weighted and operator.dominant


def guess_by_sweeps(space: Workspace) -> None:
    """Follow the active set from the origin, with sweeps before each step."""
    space.run.check_limits()
    space.run.enter("first guess")
    relax = partial(_relaxed, space, 1 / space.form.operator.bound_terms(np.ones(space.form.size)))
    chase_active_set(space, relax(space.form.origin), relax)


def _relaxed(space: Workspace, reach: Vector, z: Vector) -> Vector:
    """Projected Jacobi sweeps with Nesterov's momentum, or z itself if they diverge."""
    form = space.form

    def swept(v: Vector) -> Vector:
        step = form.slack(v)
        step *= reach
        return form.clip(np.subtract(v, step, out=step))

    current = ahead = z
    for sweep in range(int(_SWEEPS_PER_LAYER * form.size**0.5)):
        space.run.check_time()
        previous, current = current, swept(ahead)
        ahead = current - previous
        ahead *= sweep / (sweep + 3)
        ahead += current
    before, after = (np.linalg.norm(swept(v) - v) for v in (z, current))
    return current if after <= _DIVERGED * before else z
