"""Find the active set of a large grid problem in a few factorisations.

Alone, an active-set step moves the free boundary one layer of nodes. Sweeps with momentum move
it many layers for the price of a product each, but settle the far field slowly. They alternate.
"""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wlcp_framework.engine.run import Run
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import chase_active_set, guess_at
from wlcp_framework.solving.presolve import block_form
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Vector

_LARGE = 2500
# Sweeps for each node along the side of a square grid; they then cost less than a factorisation.
_SWEEPS_PER_LAYER = 0.4
# A change spreads about this many layers a sweep, there and back.
_REACH = 0.3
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
    relax = partial(_relaxed_near_boundary, space)
    chase_active_set(space, relax(space.form.origin), relax)


def _relaxed_near_boundary(space: Workspace, z: Vector) -> Vector:
    """Sweep only the nodes that the free boundary's movement can reach."""
    form, matrix = space.form, space.form.operator.matrix
    sweeps, held = int(_SWEEPS_PER_LAYER * form.size**0.5), guess_at(form, z).held
    boundary = np.flatnonzero(held & (form.operator.bound_terms(np.where(held, 0.0, 1.0)) > 0))
    if boundary.size == 0:
        return z
    layers = dijkstra(
        abs(matrix), indices=boundary, unweighted=True, min_only=True, limit=_REACH * sweeps
    )
    members, relaxed = np.flatnonzero(layers < np.inf), z.copy()
    relaxed[members] = 0.0
    relaxed[members] = _swept(
        block_form(form, matrix, members, relaxed), z[members], sweeps, space.run
    )
    return relaxed


def _swept(form: BoxForm, z: Vector, sweeps: int, run: Run) -> Vector:
    """Projected Jacobi sweeps with Nesterov's momentum, or z itself if they diverge."""
    rate = 0.5 / form.operator.matrix.diagonal()

    def once(v: Vector) -> Vector:
        step = form.slack(v)
        step *= rate
        return form.clip(np.subtract(v, step, out=step))

    current = ahead = z
    for sweep in range(sweeps):
        run.check_time()
        previous, current = current, once(ahead)
        ahead = current - previous
        ahead *= sweep / (sweep + 3)
        ahead += current
    before, after = (np.linalg.norm(once(v) - v) for v in (z, current))
    return current if after <= _DIVERGED * before else z
