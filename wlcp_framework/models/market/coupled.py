"""Solvers for the positive definite [[I, −V], [−V′, I]], where V is buyers by goods."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.superlu import careful_lu
from wlcp_framework.models.market.forest import strongest_forest
from wlcp_framework.models.market.pairs import Pairs
from wlcp_framework.values.arrays import EPSILON, Sparse, Vector

Solve = Callable[[Vector, Vector], tuple[Vector, Vector]]

# From this share of pairs on, a dense product is faster than a sparse one.
_LEAST_DENSE_SHARE = 0.05
# The reduced system is dense up to this order, or while it has this many entries for each pair.
_MOST_DENSE_ORDER = 1000
_ENTRIES_PER_PAIR = 30
# Near the solution, cancellation can cost the system its definiteness; these shifts restore it.
_SHIFTS = (4 * EPSILON, 1e-13, 1e-10, 1e-6)
# A graph that can be ordered into a band this narrow is factorised with little fill.
_MOST_BANDWIDTH = 200
# The preconditioner keeps a spanning forest of n nodes, and this many times √n further pairs.
# Their fill is at most quadratic in their number, and so linear in n.
_EXTRA_PAIRS_PER_ROOT = 15
_CG_STEPS = 400
_CG_ACCURACY = 1e-7


def coupled_solver(pairs: Pairs, coupling: Vector) -> Solve:
    """The solver that suits the market's shape. V has `coupling` on the pairs."""
    order = min(pairs.shape)
    if order > _MOST_DENSE_ORDER and order**2 > _ENTRIES_PER_PAIR * pairs.size:
        narrow = pairs.bandwidth <= _MOST_BANDWIDTH
        return (sparse_solver if narrow else iterative_solver)(pairs, coupling)
    dense = pairs.density >= _LEAST_DENSE_SHARE
    matrix = pairs.dense(coupling) if dense else pairs.sparse(coupling)
    if pairs.shape[1] == order:
        return reduced_solver(matrix)
    swapped = reduced_solver(matrix.T)
    return lambda first, second: swapped(second, first)[::-1]


def reduced_solver(matrix: Any) -> Solve:
    """Eliminates the unknowns of V's rows, and factorises I − V′V. V is dense or sparse."""
    transposed = matrix.T
    for shift in _SHIFTS:
        if isinstance(transposed, np.ndarray):
            reduced = blas.dsyrk(-1.0, transposed, lower=True)
        else:
            product = transposed @ matrix
            product.data *= -1.0
            reduced = product.toarray(order="F")
        reduced[np.diag_indices_from(reduced)] += 1.0 + shift
        factor, info = lapack.dpotrf(reduced, lower=True, overwrite_a=True, clean=False)
        if info == 0:
            break
    else:
        raise np.linalg.LinAlgError("the system for the prices is singular")

    def solve(first: Vector, second: Vector) -> tuple[Vector, Vector]:
        kept = lapack.dpotrs(factor, second + transposed @ first, lower=True)[0]
        return first + matrix @ kept, kept

    return solve


def sparse_solver(pairs: Pairs, coupling: Vector) -> Solve:
    """Factorises the whole system, in the order that keeps it sparsest."""
    operator = Operator(_whole(pairs, coupling))
    return _in_two_parts(RefinedSolver(operator, np.zeros(operator.size), _SHIFTS[0]).solve)


def iterative_solver(pairs: Pairs, coupling: Vector) -> Solve:
    """Conjugate gradients, for a graph whose factorisation would fill in.

    The preconditioner keeps only the strongest couplings. Near the solution those are the trades,
    which form a forest but for ties. Where it converges slowly, the whole is factorised after all.
    """
    size = sum(pairs.shape)
    matrix = _whole(pairs, coupling)
    scores = coupling.copy()
    scores[strongest_forest(pairs.buyer, pairs.shape[0] + pairs.good, coupling, size)] = np.inf
    count = min(size + int(_EXTRA_PAIRS_PER_ROOT * size**0.5), pairs.size)
    kept = np.sort(np.argpartition(scores, -count)[-count:])
    rough = _whole(pairs.only(kept), coupling[kept]) + _SHIFTS[0] * sp.eye_array(size)
    direct = cache(lambda: sparse_solver(pairs, coupling))
    try:
        factor = careful_lu(
            rough.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
    except np.linalg.LinAlgError:
        return direct()
    preconditioner = LinearOperator(matrix.shape, factor.solve, dtype=np.float64)

    def solve(b: Vector) -> Vector:
        if not direct.cache_info().currsize:
            z, failed = cg(matrix, b, rtol=_CG_ACCURACY, maxiter=_CG_STEPS, M=preconditioner)
            if not failed:
                return np.asarray(z)
        return np.concatenate(direct()(b[: pairs.shape[0]], b[pairs.shape[0] :]))

    return _in_two_parts(solve)


def _whole(pairs: Pairs, coupling: Vector) -> Sparse:
    return sp.csr_array(sp.eye_array(sum(pairs.shape)) - pairs.graph(coupling))


def _in_two_parts(solve: Callable[[Vector], Vector]) -> Solve:
    def solve_parts(first: Vector, second: Vector) -> tuple[Vector, Vector]:
        both = solve(np.concatenate([first, second]))
        return both[: first.size], both[first.size :]

    return solve_parts
