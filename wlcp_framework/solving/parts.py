"""Solve again the independent parts that are too small for the check on the whole to see."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from wlcp_framework.problems.check import row_errors
from wlcp_framework.solving.presolve import block_form
from wlcp_framework.solving.search import Search
from wlcp_framework.values.arrays import Vector, largest

# A part whose data is below this share of the whole may be rounding from the user's own sums,
# so its having no solution says nothing about the whole.
_NOISE = 1e-14


def refine_small_parts(search: Search, settle: Callable[[Search], None]) -> None:
    """Hold each independent part of a solution to the tolerance at that part's own size."""
    form, labels = search.form, search.form.operator.parts
    if labels is None:
        return

    def part_maxima(values: Vector) -> Vector:
        maxima = np.zeros(labels.max() + 1)
        np.maximum.at(maxima, labels, values)
        return maxima[labels]

    errors, sizes = row_errors(form, search.best), form.data_sizes[-1]
    members = np.flatnonzero(part_maxima(errors) > search.tol * part_maxima(sizes))
    if not 0 < members.size < form.size:
        return
    z = search.best.copy()
    z[members] = 0.0
    search.run.enter("presolve")
    part = Search(
        block_form(form, sp.csr_array(form.operator.matrix), members, z), search.tol, search.run
    )
    settle(part)
    if part.solved:
        z[members] = part.best
        search.replace(z, search.exact and part.exact)
    elif part.certificate is not None:
        y = np.zeros(form.size)
        y[members] = part.certificate
        if largest(form.q[y != 0]) > _NOISE * form.scale:
            search.offer_certificate(y)
