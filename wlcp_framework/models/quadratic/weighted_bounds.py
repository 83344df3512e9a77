"""Solve a large program whose only rows are weighted bounds, without their multipliers.

A row a·x[j] ≥ b with weight w makes the conditions a saddle-point system. In the gap
u = x[j] − b/a it is the pair u·(Px + c)[j] = w, and the matrix is the definite P.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.methods.on_form import scalable
from wlcp_framework.methods.shortcuts.sparse_active_set import SparseActiveSet
from wlcp_framework.problems.form import box_form
from wlcp_framework.problems.rescaled import problem_of


@attrs.frozen
class WeightedBounds(Method):
    """For the conditions of a program whose unknowns have at most one such row each."""

    stage = ""

    def applies(self, search: Search) -> bool:
        if (matrix := scalable(search)) is None or search.hint is not None:
            return False
        form = matrix.form
        n = form.size - np.count_nonzero(form.w)
        if not (form.weighted and form.w[n:].all() and form.operator.structure == "sparse"):
            return False
        rows = form.operator.matrix[n:]
        columns = rows.indices
        single = (np.diff(rows.indptr) == 1).all() and np.unique(columns).size == columns.size
        free = np.isinf(form.lower[columns]).all() and np.isinf(form.upper[columns]).all()
        return bool(single and free)

    def steps(self, search: Search) -> Iterator[Step]:
        if (matrix := scalable(search)) is None:
            return
        form = matrix.form
        n = form.size - np.count_nonzero(form.w)
        rows = form.operator.matrix[n:]
        columns = rows.indices
        signs = np.ones(n)
        signs[columns] = np.sign(rows.data)
        shift = np.zeros(n)
        shift[columns] = -form.q[n:] / rows.data
        w = np.zeros(n)
        w[columns] = form.w[n:]
        P = form.operator.matrix[:n, :n]
        operator = Operator(scale_matrix(P, signs, signs) if signs.min() < 0 else P)
        q = signs * (P @ shift + form.q[:n])
        in_gaps = box_form(operator, q, w, np.where(w > 0, 0.0, form.lower[:n]), form.upper[:n])
        method = SparseActiveSet()
        if method.suits(in_gaps, search):
            u = search.solve(problem_of(in_gaps), method=method).x
            multipliers = form.w[n:] / np.abs(rows.data) / u[columns]
            search.offer(matrix.point_at(np.concatenate([shift + signs * u, multipliers])))
        yield from ()
