"""The pairs of a buyer and a good that the buyer wants."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wlcp_framework.values.arrays import Indices, Sparse, Vector


def totals(groups: Indices, values: Vector, count: int) -> Vector:
    """The sum of the values in each of `count` groups."""
    return np.asarray(np.bincount(groups, values, count), dtype=np.float64)


class Pairs:
    """A bipartite graph with its edges in order of buyers. Every buyer and good has an edge."""

    def __init__(self, buyer: Indices, good: Indices, shape: tuple[int, int]) -> None:
        self.buyer = buyer
        self.good = good
        self.shape = shape
        self.size = buyer.size
        self._starts = np.searchsorted(buyer, np.arange(shape[0] + 1))
        self._counts = np.diff(self._starts)

    def only(self, kept: Indices) -> "Pairs":
        """The graph with only these edges, which must be in order."""
        return Pairs(self.buyer[kept], self.good[kept], self.shape)

    def of_buyer(self, values: Vector) -> Vector:
        """For each pair, its buyer's value."""
        return np.repeat(values, self._counts)

    def of_good(self, values: Vector) -> Vector:
        """For each pair, its good's value."""
        if self._complete:
            return np.tile(values, self.shape[0])
        return values.take(self.good)

    def buyer_sums(self, values: Vector) -> Vector:
        """For each buyer, the sum over the buyer's pairs."""
        return np.add.reduceat(values, self._starts[:-1])

    def buyer_maxima(self, values: Vector) -> Vector:
        """For each buyer, the largest value among the buyer's pairs."""
        return np.maximum.reduceat(values, self._starts[:-1])

    def good_sums(self, values: Vector) -> Vector:
        """For each good, the sum over its pairs."""
        if self._complete:
            return np.asarray(values.reshape(self.shape).sum(axis=0))
        return totals(self.good, values, self.shape[1])

    def good_maxima(self, values: Vector) -> Vector:
        """For each good, the largest value among its pairs."""
        if self._complete:
            return np.asarray(values.reshape(self.shape).max(axis=0))
        maxima = np.full(self.shape[1], -np.inf)
        np.maximum.at(maxima, self.good, values)
        return maxima

    def sparse(self, values: Vector) -> Sparse:
        """The values as a sparse matrix of buyers by goods."""
        return sp.csr_array((values, self.good, self._starts), shape=self.shape)

    def dense(self, values: Vector) -> Vector:
        """The values as an array of buyers by goods."""
        return values.reshape(self.shape) if self._complete else self.sparse(values).toarray()

    def graph(self, values: Vector) -> Sparse:
        """The values as a symmetric matrix over the buyers and then the goods."""
        size = sum(self.shape)
        ends = (self.buyer, self.shape[0] + self.good)
        upper = sp.csr_array((values, ends), shape=(size, size))
        return sp.csr_array(upper + upper.T)

    @cached_property
    def bandwidth(self) -> int:
        """How far apart the ends of an edge can be, in an order that keeps them close."""
        order = reverse_cuthill_mckee(self.graph(np.ones(self.size)), symmetric_mode=True)
        places = np.argsort(order)
        return int(np.abs(places[self.buyer] - places[self.shape[0] + self.good]).max())

    @cached_property
    def density(self) -> float:
        """The share of all possible pairs that exist."""
        return self.size / (self.shape[0] * self.shape[1])

    @property
    def _complete(self) -> bool:
        return self.density == 1
