"""Fallbacks for small unweighted problems: Lemke's method, and trying every active set."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dger
from scipy.sparse.csgraph import connected_components

from wlcp_framework.engine.guards import Halt
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import guess_at, polish
from wlcp_framework.solving.plain_lcp import PlainLCP, plain_lcp
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Indices, Vector, largest
from wlcp_framework.values.result import Status

# Pivoting holds a dense inverse, and enumeration takes 2ⁿ least-squares solves.
_PIVOTING_SIZE = 1000
_ENUMERATION_SIZE = 14
_PIVOTS_PER_UNKNOWN = 50
# Covering vectors are tried until their orders add up to this, or there have been so many.
_COVER_UNKNOWNS = 2000
_MOST_COVERS = 20
# Relative sizes below which a pivot counts as zero, and two ratios as tied.
_PIVOT_TOL = 1e-11
_TIE = 1e-11
# A cone may hold q if it misses it by no more than this share.
_INSIDE = 1e-7


def pivot(space: Workspace) -> None:
    """Lemke's method with several covering vectors. Each path counts as one iteration."""
    if not _is_small_and_plain(space.form):
        return
    lcp = plain_lcp(space.form)
    space.run.enter("pivoting")
    for M, q, cover, finish in _attempts(lcp):
        space.run.check_limits()
        z = space.form.clip(lcp.unknowns(finish(_lemke(M, q, cover, space.run.check_time))))
        space.offer(z, exact=True)
        space.count(z)
        if polish(space, guess_at(space.form, z)):
            return


def enumerate_sets(space: Workspace) -> None:
    """Ask of every complementary cone, singular ones too, whether it holds q."""
    from scipy.optimize import nnls

    if not _is_small_and_plain(space.form):
        return
    lcp = plain_lcp(space.form)
    size = lcp.q.size
    if not (0 < size <= _ENUMERATION_SIZE and np.isfinite(lcp.M.sum() + lcp.q.sum())):
        return
    space.run.check_limits()
    space.run.enter("enumeration")
    ruled_out = True
    for support in (list(s) for k in range(size + 1) for s in combinations(range(size), k)):
        space.run.check_time()
        generators = np.eye(size)
        generators[:, support] = -lcp.M[:, support]
        try:
            shares, missed = nnls(generators, lcp.q, maxiter=30 * size)
        except RuntimeError:
            ruled_out = False
            continue
        if missed <= _INSIDE * largest(lcp.q):
            ruled_out = False
            x = np.zeros(size)
            x[support] = shares[support]
            z = space.form.clip(lcp.unknowns(x))
            space.offer(z, exact=True)
            if space.search.solved or polish(space, guess_at(space.form, z)):
                return
    if ruled_out:
        space.search.dead_end = Halt(
            Status.STALLED, "No active set gives a solution.", "Check M and q."
        )


def _is_small_and_plain(form: BoxForm) -> bool:
    return form.size <= _PIVOTING_SIZE and not form.weighted and form.operator.entries is not None


def _attempts(lcp: PlainLCP) -> Iterator[tuple[Vector, Vector, Vector, Callable[[Vector], Vector]]]:
    """Problems for Lemke's method, each with a cover and a way from its answer to the LCP's."""
    size, random = lcp.q.size, np.random.default_rng(0)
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
    costs, size = lcp.M / -lcp.q[:, None], lcp.q.size
    graph = sp.csr_array(costs)
    _, labels = connected_components(sp.block_array([[None, graph], [graph, None]]), directed=False)
    if (labels[:size] == labels[size:]).any():
        return None
    first = labels[:size] < labels[size:]

    def rescale(x: Vector) -> Vector:
        cost = costs @ x
        return np.asarray(x / np.where(first, cost[~first].min(), cost[first].min()))

    return costs + 2 * costs.max() * (first[:, None] == first), -np.ones(size), rescale


def _lemke(M: Vector, q: Vector, cover: Vector, check_time: Callable[[], None]) -> Vector:
    """The x at which the path ends. Variables 0…n−1 are s, n…2n−1 are x, and 2n is artificial."""
    n = q.size
    # Column 0 holds the basic values and the rest the basis's inverse, as the ratio test wants.
    tableau, basic = np.asfortranarray(np.column_stack([q, np.eye(n)])), np.arange(n)
    entering, column = 2 * n, -cover
    row = _least_ratio(tableau, cover, np.arange(n), -1) if q.min() < 0 else None
    for _ in range(_PIVOTS_PER_UNKNOWN * n + 200):
        if row is None:
            break
        check_time()
        pivot_row = tableau[row] / column[row]
        tableau = dger(-1.0, column, pivot_row, a=tableau, overwrite_a=True)
        tableau[row] = pivot_row
        leaving, basic[row] = basic[row], entering
        if leaving == 2 * n:
            break
        entering = (leaving + n) % (2 * n)
        inverse = tableau[:, 1:]
        column = inverse[:, entering].copy() if entering < n else -(inverse @ M[:, entering - n])
        blocking = np.flatnonzero(column > _PIVOT_TOL * largest(column))
        row = _least_ratio(tableau, column, blocking, int(np.argmax(basic == 2 * n)))
    values = np.zeros(2 * n + 1)
    values[basic] = tableau[:, 0]
    return np.maximum(values[n : 2 * n], 0.0)


def _least_ratio(tableau: Vector, column: Vector, rows: Indices, preferred: int) -> int | None:
    """The lexicographic ratio test, which cannot cycle. The preferred row wins a first tie."""
    for k in range(tableau.shape[1]):
        if rows.size <= 1:
            break
        ratios = tableau[rows, k] / column[rows]
        rows = rows[(ratios - ratios.min()) * column[rows] <= _TIE * largest(tableau[:, k])]
        if k == 0 and preferred in rows:
            return preferred
    return int(rows[column[rows].argmax()]) if rows.size else None
