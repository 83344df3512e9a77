"""Try every active set of a tiny problem."""

from collections.abc import Iterator
from itertools import combinations

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.polished import polish
from wlcp_framework.methods.fallbacks.plain_lcp import plain_lcp
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import largest

# It takes 2ⁿ least-squares solves.
_MOST_ORDER = 14
# A cone may hold q if it misses it by no more than this share.
_CONE_TOLERANCE = 1e-7
# Data of very different sizes seems to lie in many cones, and each polish takes a millisecond.
_MOST_POLISHED = 200


@attrs.frozen
class Enumeration(FormMethod):
    """Asks of every complementary cone, singular ones too, whether it holds q. Up to order 14."""

    stage = "enumeration"

    def suits(self, form: BoxForm, search: Search) -> bool:
        return form.size <= _MOST_ORDER and not form.weighted and form.operator.entries is not None

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        from scipy.optimize import nnls  # Slow to import, and needed only after a failure.

        form = matrix.form
        lcp = plain_lcp(matrix.form)
        size = lcp.q.size
        candidates = 0
        if not (0 < size <= _MOST_ORDER and np.isfinite(lcp.M.sum() + lcp.q.sum())):
            return
        for support in (list(s) for k in range(size + 1) for s in combinations(range(size), k)):
            search.check_limits()
            generators = np.eye(size)
            x = np.zeros(size)
            generators[:, support] = -lcp.M[:, support]
            try:
                shares, missed = nnls(generators, lcp.q, maxiter=30 * size)
            except RuntimeError:
                shares = x
                missed = np.float64(0)
            if missed <= _CONE_TOLERANCE * largest(lcp.q):
                candidates = candidates + 1
                x[support] = shares[support]
                polish(matrix, guess_at(form, form.clip(lcp.unknowns(x))), search)
            if search.finished or candidates > _MOST_POLISHED:
                return
        if not candidates:
            search.give_up(
                "No active set gives a solution that doubles can resolve. Check M and q."
            )
        yield from ()
