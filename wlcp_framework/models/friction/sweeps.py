"""Compiled sweeps over the contacts."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.models.friction.law import CROSSTALK
from wlcp_framework.models.friction.problem import ContactMethod, ContactProblem
from wlcp_framework.native.loading import runs_within
from wlcp_framework.values.arrays import Indices, Matrix, Vector
from wlcp_framework.values.extras import require

# One iteration visits about this many entries of W, so that limits are looked at often enough.
_ENTRIES_PER_ITERATION = 5e8
_FEWEST_SWEEPS = 100
_MOST_SWEEPS = 2000
# The kernel's check is asked for this share of the tolerance, as it is not quite the problem's.
_TOLERANCE_SHARE = 0.7
# The factorisations that come next cost ever more sweeps as a problem grows.
_PATIENCE_PER_CONTACT = 10


@attrs.frozen
class ContactSweeps(ContactMethod):
    """Gauss–Seidel accelerated by Anderson's method and by momentum.

    One iteration is up to 2000 sweeps. It needs numba, and the entries of W.
    """

    patience: int = 3000
    """It gives up when so many sweeps, and more for each contact, have not halved its error."""
    least_contacts: int = 0
    """With fewer it runs only under `compiled=True`."""

    def applies(self, search: Search) -> bool:
        problem = search.problem
        if not isinstance(problem, ContactProblem) or problem.linear_solver or problem.freedoms:
            return False
        if search.compiled or problem.mu.size < self.least_contacts:
            return search.compiled
        return runs_within(search.seconds_left, "contact_acceleration", "relax")

    def steps_on(self, problem: ContactProblem, search: Search) -> Iterator[Step]:
        require("numba", "compiled", "compiled=True")
        from wlcp_framework.native.contact_acceleration import relax
        from wlcp_framework.native.contacts import Goal, contacts_of

        law = problem.law
        m = problem.mu.size
        dimension = problem.dimension
        W = contacts_of(*_by_rows(problem.M), dimension)
        unit = law.scale or 1.0
        data = np.zeros((m, 5))
        r = np.zeros((m, 3))
        data[:, :dimension] = law.q / unit
        data[:, 3] = law.mu
        data[:, 4] = law.rho
        r[:, :dimension] = problem.rows((search.start if search.resumed else search.best).x) / unit
        sweeps = 8 * int(
            min(max(_ENTRIES_PER_ITERATION / (W.blocks.size + 1), _FEWEST_SWEEPS), _MOST_SWEEPS) / 8
        )
        least = np.inf
        waited = 0
        tol = _TOLERANCE_SHARE * search.tol
        while waited < self.patience + _PATIENCE_PER_CONTACT * m:
            if relax(W, data, r, sweeps, Goal(tol, tol / (m or 1) ** 0.5, CROSSTALK)):
                tol /= 4
            yield (point := problem.point_at(unit * r[:, :dimension].ravel()))
            error = problem.error(point)
            waited += sweeps
            if error < least / 2:
                least = error
                waited = 0


def _by_rows(W: Matrix) -> tuple[Indices, Indices, Vector]:
    if isinstance(W, np.ndarray):
        places = np.flatnonzero(W != 0)
        starts = np.searchsorted(places, np.arange(len(W) + 1) * len(W))
        return starts, places % len(W), W.ravel()[places]
    return W.indptr.astype(np.intp), W.indices.astype(np.intp), W.data.copy()
