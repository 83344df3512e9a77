"""Find the active set of a grid problem in a few factorisations.

Alone, an active-set step moves the free boundary one layer of nodes. Sweeps with momentum move
it many layers for the price of a product each, but settle the far field slowly. They alternate.
"""

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np
from scipy.sparse.csgraph import dijkstra

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod, hinted
from wlcp_framework.methods.shortcuts.active_set import MOST_STEPS, chase
from wlcp_framework.problems.form import BoxForm, block_form
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time

# Up to this order the factorisations are dense, and cost less than the sweeps' bookkeeping.
_SMALL = 150
# Sweeps for each node along the side of a square grid; they then cost less than a factorisation.
_SWEEPS_PER_LAYER = 0.4
# A change spreads about this many layers a sweep, there and back.
_REACH = 0.3
# Momentum can diverge where M is far from symmetric, which shows as this growth in the residual.
_DIVERGED = 4.0


@attrs.frozen
class GridGuess(FormMethod):
    """The active set with sweeps before each step, for a sparse, diagonally dominant M."""

    stage = "first guess"

    def suits(self, form: BoxForm, search: Search) -> bool:
        large = form.size > _SMALL and form.operator.structure == "sparse"
        return large and not form.weighted and form.operator.dominant

    def iteration_limit(self) -> int:
        return MOST_STEPS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        search.check_limits()
        relax = partial(_relaxed_near_boundary, matrix.form)
        z = hinted(search, matrix) if search.resumed else None
        return chase(matrix, relax(matrix.form.origin if z is None else z), search, relax=relax)


def _relaxed_near_boundary(form: BoxForm, z: Vector) -> Vector:
    """Sweep only the nodes that the free boundary's movement can reach."""
    matrix = form.operator.matrix
    sweeps = int(_SWEEPS_PER_LAYER * form.size**0.5)
    held = guess_at(form, z).held
    boundary = np.flatnonzero(held & (form.operator.bound_terms(np.where(held, 0.0, 1.0)) > 0))
    if boundary.size == 0:
        return z
    layers = dijkstra(
        abs(matrix), indices=boundary, unweighted=True, min_only=True, limit=_REACH * sweeps
    )
    members = np.flatnonzero(layers < np.inf)
    relaxed = z.copy()
    relaxed[members] = 0.0
    relaxed[members] = _swept(block_form(form, matrix, members, relaxed), z[members], sweeps)
    return relaxed


def _swept(form: BoxForm, z: Vector, sweeps: int) -> Vector:
    """Projected Jacobi sweeps with Nesterov's momentum, or z itself if they diverge."""
    rate = 0.5 / form.operator.matrix.diagonal()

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
    return current if after <= _DIVERGED * before else z
