"""Rewrite a small problem with bounds as a dense LCP, for the fallbacks that pivot."""

import attrs
import numpy as np

from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector

# Free unknowns are eliminated if their block is at least this far from singular.
_MOST_CONDITION = 1e12


@attrs.frozen(eq=False)
class PlainLCP:
    """s = Mx + q with x, s ≥ 0 and xs = 0, whose solution gives z = offset + basis·x."""

    M: Vector
    q: Vector
    offset: Vector
    basis: Vector

    def unknowns(self, x: Vector) -> Vector:
        """The form's z."""
        return self.offset + self.basis @ x[: self.basis.shape[1]]


def plain_lcp(form: BoxForm, eliminating: bool = True) -> PlainLCP:
    """Measure each unknown from a bound; a second bound gets a multiplier.

    Free unknowns are eliminated where they can be, and otherwise split into two parts.
    """
    matrix = as_dense(form.operator.matrix)
    identity = np.eye(form.size)
    below = np.isfinite(form.lower)
    above = np.isfinite(form.upper)
    free = ~below & ~above
    bounded = (below | above) & (form.lower < form.upper)
    offset = np.where(below, form.lower, np.where(above, form.upper, 0.0))
    rows = identity[:, bounded] * np.where(below, 1.0, -1.0)[bounded]
    block = matrix[np.ix_(free, free)]
    if eliminating and free.any() and np.linalg.cond(block) < _MOST_CONDITION:
        basis = rows.copy()
        basis[free] = -np.linalg.solve(block, matrix[free] @ rows)
        offset[free] = -np.linalg.solve(block, form.slack(offset)[free])
    else:
        basis = rows = np.hstack([rows, identity[:, free], -identity[:, free]])
    boxed = bounded & below & above
    caps = rows[boxed]
    M = np.block([[rows.T @ matrix @ basis, caps.T], [-caps, np.zeros((len(caps), len(caps)))]])
    q = np.concatenate([rows.T @ form.slack(offset), (form.upper - form.lower)[boxed]])
    return PlainLCP(M, q, offset, basis)
