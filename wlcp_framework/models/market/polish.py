"""The exact equilibrium on the trades that an iterate points to."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.values.arrays import Indices, Vector
from wlcp_framework.values.point import Point

# Bargains that agree to this are ties; rounding along a long path of trades stays below it.
_TIE = 1e-12


class _Forest:
    """The spanning forest of the strongest edges. Each tree's root is its largest node."""

    def __init__(self, tail: Indices, head: Indices, strength: Vector, sizes: Vector) -> None:
        count = sizes.size
        strongest = np.argsort(-strength)
        ranks = np.arange(1.0, tail.size + 1)
        graph = sp.csr_array((ranks, (tail[strongest], head[strongest])), shape=(count, count))
        forest = minimum_spanning_tree(graph, overwrite=True)
        self.edges: Indices = strongest[forest.data.astype(np.intp) - 1]
        trees, self.tree = connected_components(forest, directed=False)
        roots, ascending = np.empty(trees, np.intp), np.argsort(sizes)
        roots[self.tree[ascending]] = ascending
        # One extra node above all the roots lets a single search orient every tree.
        tail, head = tail[self.edges], head[self.edges]
        ends = np.concatenate([tail, np.full(trees, count)]), np.concatenate([head, roots])
        joined = sp.csr_array((np.ones(count), ends), shape=(count + 1, count + 1))
        parents = breadth_first_order(joined, count, directed=False)[1].astype(np.intp)
        parents[count] = count
        self._children = np.where(parents[head] == tail, head, tail)
        self._signs = np.where(self._children == head, 1.0, -1.0)
        # The ancestors 1, 2, 4, … levels up, with which a sum along paths takes log(depth) steps.
        self._ancestors = [parents]
        while (parents := parents[parents]).min() < count:
            self._ancestors.append(parents)

    def potentials(self, rises: Vector) -> Vector:
        """Values, 0 at the roots, that rise by these amounts from each edge's tail to its head."""
        values = np.zeros(self.tree.size + 1)
        values[self._children] = self._signs * rises
        for ancestors in self._ancestors:
            values += values[ancestors]
        return values[:-1]

    def flows(self, needs: Vector) -> Vector:
        """The flow from tail to head on each edge that brings each node what it needs."""
        below = np.append(needs, 0.0)
        for ancestors in self._ancestors:
            below += np.bincount(ancestors, below, below.size)
        return self._signs * below[self._children]


def polished(economy: Economy, point: Point) -> Point:
    """Prices that tie the bargains along a forest of trades, and spending that then balances.

    Trades that close a cycle keep their spending if they tie too. The result may be wrong.
    """
    pairs, budgets, buyers = economy.pairs, economy.budgets, economy.budgets.size
    trades, strength = _trades(economy, point)
    tail, head = pairs.buyer[trades], buyers + pairs.good[trades]
    forest = _Forest(tail, head, strength, np.concatenate([budgets, point.y]))

    # A trade has p = yU, which fixes a tree's prices up to a factor; its buyers' money fixes that.
    rises = np.log(economy.utility[trades])
    levels = forest.potentials(rises[forest.edges])
    prices, tree = np.exp(levels[buyers:]), forest.tree[buyers:]
    prices *= (np.bincount(forest.tree[:buyers], budgets) / np.bincount(tree, prices))[tree]

    tied = np.abs(levels[head] - levels[tail] - rises) <= _TIE
    spending = np.where(tied, point.x[trades] * prices[head - buyers], 0.0)
    needs = np.concatenate([-budgets, prices])
    needs += np.bincount(tail, spending, needs.size) - np.bincount(head, spending, needs.size)
    spending[forest.edges] += forest.flows(needs)
    allocation = np.zeros(pairs.size)
    allocation[trades] = np.maximum(spending, 0.0) / prices[head - buyers]
    return economy.point(allocation, prices)


def _trades(economy: Economy, point: Point) -> tuple[Indices, Vector]:
    """The pairs whose trade outweighs their slack, at least one for each buyer and good."""
    pairs = economy.pairs
    prices = pairs.of_good(point.y)
    share = point.x[: pairs.size] * np.maximum(1.0, prices / pairs.of_buyer(economy.budgets))
    strength = share / np.maximum(point.s[: pairs.size] / prices, _TIE)
    needed = np.minimum(
        pairs.of_buyer(pairs.buyer_maxima(strength)), pairs.of_good(pairs.good_maxima(strength))
    )
    trades = np.flatnonzero(strength >= np.minimum(needed, 1.0))
    return trades, strength[trades]
