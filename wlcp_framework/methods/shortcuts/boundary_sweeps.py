"""Projected Jacobi sweeps near the free boundary of a problem on a mesh.

An active-set step moves that boundary by one layer of nodes. Sweeps with momentum move it many
layers for the price of a product each, but converge slowly far from it. So the two alternate.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wlcp_framework.methods.guess import guess_at
from wlcp_framework.problems.form import BoxForm, block_form
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time

# Sweeps for each node along the side of the mesh. They then cost less than a Newton step.
_SWEEPS_PER_LAYER = 0.4
# The layers that the boundary can move in one sweep.
_LAYERS_PER_SWEEP = 0.3
# Momentum can diverge where M is far from symmetric, which shows as this growth in the residual.
_MOST_GROWTH = 4.0


def swept_near_boundary(form: BoxForm, z: Vector) -> Vector:
    """z after sweeps over the nodes that the free boundary can reach."""
    operator = form.operator
    side = min(form.size / operator.layers.width, operator.layers.depth)
    sweeps = int(_SWEEPS_PER_LAYER * side)
    held = guess_at(form, z).held
    boundary = np.flatnonzero(held & (operator.bound_terms(np.where(held, 0.0, 1.0)) > 0))
    if boundary.size == 0:
        return z
    reach = _LAYERS_PER_SWEEP * sweeps
    layers = dijkstra(
        operator.magnitudes, indices=boundary, unweighted=True, min_only=True, limit=reach
    )
    members = np.flatnonzero(layers < np.inf)
    swept = z.copy()
    swept[members] = 0.0
    swept[members] = _swept(block_form(form, operator.matrix, members, swept), z[members], sweeps)
    return swept


def _swept(form: BoxForm, z: Vector, sweeps: int) -> Vector:
    """Sweeps with Nesterov's momentum, or z itself if they diverge."""
    operator = form.operator
    # By Gershgorin's theorem, steps of these lengths overshoot in no direction.
    rate = 1 / np.maximum(operator.bound_terms(np.ones(z.size)), 2 * operator.matrix.diagonal())

    def once(v: Vector) -> Vector:
        step = form.slack(v)
        step *= rate
        return form.clip(np.subtract(v, step, out=step))

    current = ahead = z
    for sweep in range(sweeps):
        require_time()
        previous = current
        current = once(ahead)
        ahead = current - previous
        ahead *= sweep / (sweep + 3)
        ahead += current
    before, after = (np.linalg.norm(once(v) - v) for v in (z, current))
    return current if after <= _MOST_GROWTH * before else z
