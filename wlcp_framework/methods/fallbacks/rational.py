"""Settle a small problem in rational arithmetic, where doubles could not."""

import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.methods.combinators.polished import polish
from wlcp_framework.methods.fallbacks.lemke import lemke
from wlcp_framework.methods.fallbacks.pivoting import Pivoting
from wlcp_framework.methods.fallbacks.plain_lcp import plain_lcp
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.proofs import proves_infeasible
from wlcp_framework.values.result import Certificate

_MOST_ORDER = 64
# A pivot takes n² operations on numbers of about n·(bits of an entry) bits. This many such bits in
# all take a second or two.
_MOST_BIT_OPERATIONS = 4e8
_PIVOTS_PER_UNKNOWN = 20

_fractions: Any = np.frompyfunc(Fraction, 1, 1)


@attrs.frozen
class RationalPivoting(FormMethod):
    """Lemke's method without rounding, up to order 64. It decides every monotone problem."""

    stage = "rational pivoting"

    def suits(self, form: BoxForm, search: Search) -> bool:
        return 0 < form.size <= _MOST_ORDER and form.operator.entries is not None

    def iteration_limit(self) -> int:
        return Pivoting().iteration_limit() + 1

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        """Weights are left out. That keeps the certificates, and small weights need a polish."""
        # Where the trouble is not rounding, the same pivots in doubles take a thousandth the time.
        yield from search.run(Pivoting())
        if search.finished:
            return
        form = matrix.form
        lcp = plain_lcp(matrix.form, eliminating=False)
        size = lcp.q.size
        moving = lcp.basis.shape[1]
        if size == 0 or not np.isfinite(lcp.M.sum() + lcp.q.sum()):
            return
        search.check_limits()
        M, q, basis, offset = map(_fractions, (lcp.M, lcp.q, lcp.basis, lcp.offset))
        slack = _fractions(as_dense(form.operator.matrix)) @ offset + _fractions(form.q)
        q[:moving] = slack @ basis
        bits = 1 + np.mean([entry.numerator.bit_length() for entry in M.flat])
        pivots = min(_PIVOTS_PER_UNKNOWN * size, int(_MOST_BIT_OPERATIONS / size**3 / bits))
        x, ray = lemke(M, q, _fractions(np.ones(size)), pivots)
        z = offset + basis @ x[:moving]
        y = basis @ ray[:moving]
        if y.any() and proves_infeasible(form, y := (y / abs(y).max()).astype(np.float64)):
            yield Certificate(y)
        elif abs(z).max() < sys.float_info.max:
            search.offer(point := matrix.point_at(z := form.clip(z.astype(np.float64))))
            polish(matrix, guess_at(form, z), search)
            yield point
