"""The market's Newton equations, eliminated down to one unknown for each good or each buyer."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.structure import operator_for
from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.pairs import Pairs
from wlcp_framework.values.arrays import EPSILON, Sparse, Vector, largest
from wlcp_framework.values.point import Direction, Point

Solve = Callable[[Vector, Vector], tuple[Vector, Vector]]

# From this share of pairs on, a dense product is faster than a sparse one.
_DENSE_PRODUCT = 0.05
# The reduced system is dense up to this order, or while it has this many entries for each pair.
_SMALL_ORDER = 700
_ENTRIES_PER_PAIR = 30
# Near the solution, cancellation can cost the reduced system its definiteness; these restore it.
_SHIFTS = (4 * EPSILON, 1e-13, 1e-10, 1e-6)
# A direction is refined until goods and utilities balance to this, relative to their size.
_PASSES = 4
_ACCURATE = 1e-11


class MarketElimination:
    """With D = X/z and W = DU, what is left is [[a, −W], [−W′, d]]·(Δy, Δp) = right-hand side.

    Here a = u/y + ΣWU for each buyer and d = ΣD for each good.
    """

    def __init__(self, economy: Economy, point: Point) -> None:
        self._economy, pairs = economy, economy.pairs
        allocation, self._u = economy.split(point.x)
        self._z, self._y = economy.split(point.s)
        self._ratio = allocation / self._z
        coupling = self._ratio * economy.utility
        self._buyer_scale = (
            self._u / self._y + pairs.buyer_sums(coupling * economy.utility)
        ) ** -0.5
        self._good_scale = pairs.good_sums(self._ratio) ** -0.5
        coupling *= pairs.of_buyer(self._buyer_scale)
        coupling *= pairs.of_good(self._good_scale)
        self._solve = coupled_solver(pairs, coupling)

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        economy, pairs = self._economy, self._economy.pairs
        on_pairs, on_buyers = economy.split(centering)
        slack_miss, rest = economy.split(residual)
        utility_miss, supply_miss = rest[: self._u.size], rest[self._u.size :]
        dx, dz = on_pairs / self._z + self._ratio * slack_miss, -slack_miss
        du, dy, dp = on_buyers / self._y, np.zeros_like(self._y), np.zeros_like(supply_miss)
        # Every pass after the first is iterative refinement: a large D magnifies rounding in Δp.
        for done in range(_PASSES):
            for_buyers = du + utility_miss - pairs.buyer_sums(economy.utility * dx)
            for_goods = supply_miss + pairs.good_sums(dx)
            if done and max(largest(for_buyers / self._u), largest(for_goods)) <= _ACCURATE:
                break
            more_y, more_p = self._solve(
                self._buyer_scale * for_buyers, self._good_scale * for_goods
            )
            more_y, more_p = self._buyer_scale * more_y, self._good_scale * more_p
            more_z = pairs.of_good(more_p) - economy.utility * pairs.of_buyer(more_y)
            dx, dz = dx - self._ratio * more_z, dz + more_z
            du, dy, dp = du - self._u / self._y * more_y, dy + more_y, dp + more_p
        return Direction(np.concatenate([dx, du]), np.concatenate([dz, dy]), dp)


def coupled_solver(pairs: Pairs, coupling: Vector) -> Solve:
    """Factorise the positive definite [[I, −V], [−V′, I]]. V has `coupling` on the pairs."""
    order = min(pairs.shape)
    if order > _SMALL_ORDER and order**2 > _ENTRIES_PER_PAIR * pairs.size:
        return sparse_solver(pairs.sparse(coupling))
    dense = pairs.density >= _DENSE_PRODUCT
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


def sparse_solver(matrix: Sparse) -> Solve:
    """Factorises the whole system, in the order that keeps it sparsest."""
    rows, columns = matrix.shape
    blocks: Any = [[sp.eye_array(rows), -matrix], [-matrix.T, sp.eye_array(columns)]]
    solver = RefinedSolver(
        operator_for(sp.block_array(blocks, format="csr")), np.zeros(rows + columns), _SHIFTS[0]
    )

    def solve(first: Vector, second: Vector) -> tuple[Vector, Vector]:
        both = solver.solve(np.concatenate([first, second]))
        return both[:rows], both[rows:]

    return solve
