"""Look for a certificate of infeasibility by a linear program."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.methods.rays import certificate_near, recession
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.proofs import proves_infeasible
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time
from wlcp_framework.values.result import Certificate

# The looser tolerance is for a program that fails, or finds nothing, with the tighter.
_TOLERANCES = (1e-10, 1e-7)
# On matrices with more entries than this, the linear program costs more than all other methods.
_MOST_ENTRIES = 1_500_000
_PIVOTS_PER_UNKNOWN = 20
# The limit on pivots times unknowns in an early try, which keeps it as cheap as a restart.
_MOST_EARLY_WORK = 2e7
# HiGHS drops entries below 1e-9, so a second try scales each equation up to this least entry.
_LEAST_ENTRY = 1e-8
# The limit on the factor by which an equation is scaled up.
_MOST_LIFT = 1e8
# HiGHS also loses costs far below the largest, so they are tried in bands of this width.
_COST_BAND = 1e6


@attrs.frozen
class Farkas(FormMethod):
    """Minimises the largest value of y′(Mz + q) within the bounds, over y in the unit cube.

    Args:
        early: Only for the conditions of a sparse LP or QP, and with a limit on its work.
            It then offers only proofs, and no certificate that holds only to rounding.
    """

    early: bool = False
    stage = "certificate"

    def suits(self, form: BoxForm, search: Search) -> bool:
        if self.early and form.operator.saddle_block is None:
            return False
        entries = form.operator.entries
        return entries is not None and form.size > 0 and sp.csr_array(entries).nnz <= _MOST_ENTRIES

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        """A certificate that holds only to rounding comes last, as it ends the search."""
        form = matrix.form
        suggestive = None
        for vertex in self._vertices(form, search):
            if (y := certificate_near(form, vertex)) is not None:
                suggestive = y
                if proves_infeasible(form, y):
                    yield Certificate(y)
        if suggestive is not None and not self.early:
            yield Certificate(suggestive)

    def _vertices(self, form: BoxForm, search: Search) -> Iterator[Vector]:
        m = form.operator.magnitude
        cone = recession(form)
        below = np.isfinite(form.lower)
        above = np.isfinite(form.upper)
        # M′y = rise − fall with both nonnegative, and each only where that bound is finite.
        cost = np.concatenate([form.q, m * form.upper[above], -m * form.lower[below]])
        if not np.isfinite(np.abs(cost).sum() + m):
            return
        extra = cost.size - form.size
        identity = sp.eye_array(form.size).tocsc()
        lower = np.concatenate([np.maximum(cone.lower, -1.0), np.zeros(extra)])
        upper = np.concatenate([np.minimum(cone.upper, 1.0), np.full(extra, np.inf)])
        columns = sp.csr_array(form.operator.matrix.T / m)
        least = np.ones(form.size)
        entries = columns.tocoo()
        np.minimum.at(least, entries.row, np.abs(entries.data))
        lifts = np.clip(_LEAST_ENTRY / least, 1.0, _MOST_LIFT)
        equations: Any = sp.hstack([columns, -identity[:, above], identity[:, below]])
        systems = [equations, sp.diags_array(lifts) @ equations][: 1 + int(lifts.max() > 1)]
        bounds: Any = np.column_stack([lower, upper])
        pivots = 1000 + _PIVOTS_PER_UNKNOWN * form.size
        if self.early:
            pivots = min(pivots, int(_MOST_EARLY_WORK / form.size))
        sizes = np.abs(cost[cost != 0])
        while sizes.size:
            for system, tolerance in product(systems, _TOLERANCES):
                band = np.clip(cost / sizes.max(), -1.0, _COST_BAND)
                if (y := _minimized(band, system, bounds, tolerance, pivots, search)) is not None:
                    yield y[: form.size]
                elif self.early:
                    return
            sizes = sizes[sizes < sizes.max() / _COST_BAND]


def _minimized(
    cost: Vector, equations: Any, bounds: Any, tolerance: float, pivots: int, search: Search
) -> Vector | None:
    from scipy.optimize import linprog  # Slow to import, and needed only after a failure.

    require_time()
    options: Any = {
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": tolerance,
        "maxiter": pivots,
        "time_limit": max(search.seconds_left, 0.0),
    }
    zeros = np.zeros(equations.shape[0])
    return linprog(cost, A_eq=equations, b_eq=zeros, bounds=bounds, options=options).x
