"""Lemke's method from several covering vectors, for small unweighted problems."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.polished import polish
from wlcp_framework.methods.fallbacks.lemke import lemke
from wlcp_framework.methods.fallbacks.plain_lcp import PlainLCP, plain_lcp
from wlcp_framework.methods.guess import guess_at
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Vector

# Pivoting holds a dense inverse.
_MOST_ORDER = 1000
_PIVOTS_PER_UNKNOWN = 50
# Covering vectors are tried until their orders add up to this, or there have been so many.
_COVER_UNKNOWNS = 2000
_MOST_COVERS = 20


@attrs.frozen
class Pivoting(FormMethod):
    """Lexicographic Lemke up to order 1000, on a dense copy. Each path counts as one iteration."""

    stage = "pivoting"

    def suits(self, form: BoxForm, search: Search) -> bool:
        return form.size <= _MOST_ORDER and not form.weighted and form.operator.entries is not None

    def iteration_limit(self) -> int:
        return _MOST_COVERS + 1

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        lcp = plain_lcp(matrix.form)
        for M, q, cover, finish in _attempts(lcp):
            search.check_limits()
            x = lemke(M, q, cover, _PIVOTS_PER_UNKNOWN * (q.size + 4))[0]
            z = form.clip(lcp.unknowns(finish(x)))
            polish(matrix, guess_at(form, z), search)
            yield matrix.point_at(z)


def _attempts(lcp: PlainLCP) -> Iterator[tuple[Vector, Vector, Vector, Callable[[Vector], Vector]]]:
    """Problems for Lemke's method, each with a cover and a way from its answer to the LCP's."""
    size = lcp.q.size
    random = np.random.default_rng(0)
    if size == 0:
        return
    M, q, finish = _game_made_copositive(lcp) or (lcp.M, lcp.q, np.asarray)
    yield M, q, np.ones(size), finish
    for _ in range(min(_MOST_COVERS, _COVER_UNKNOWNS // size)):
        yield M, q, 10 ** random.uniform(-2, 0, size), finish


def _game_made_copositive(
    lcp: PlainLCP,
) -> tuple[Vector, Vector, Callable[[Vector], Vector]] | None:
    """For a bimatrix game, on which Lemke's method ends at once, an equivalent that it solves.

    A game has q < 0 and M ≥ 0 with two zero diagonal blocks. Filling those with one large cost
    makes M strictly copositive, and changes each player's part of a solution only by a factor.
    """
    if not ((lcp.q < 0).all() and (lcp.M >= 0).all() and lcp.M.any(axis=1).all()):
        return None
    costs = lcp.M / -lcp.q[:, None]
    size = lcp.q.size
    graph = sp.csr_array(costs)
    _, labels = connected_components(sp.block_array([[None, graph], [graph, None]]), directed=False)
    if (labels[:size] == labels[size:]).any():
        return None
    first = labels[:size] < labels[size:]

    def rescale(x: Vector) -> Vector:
        cost = costs @ x
        return np.asarray(x / np.where(first, cost[~first].min(), cost[first].min()))

    return costs + 2 * costs.max() * (first[:, None] == first), -np.ones(size), rescale
