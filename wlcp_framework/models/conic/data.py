"""A conic program's data, and the units in which it is balanced."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from wlcp_framework.cones.product import Cones
from wlcp_framework.linalg.scaling import ruiz
from wlcp_framework.values.arrays import Indices, Sparse, Vector, largest

# What a call of a sparse product and each of its entries cost, in entries of a dense one.
_SPARSE_CALL_COST = 20_000
_SPARSE_ENTRY_COST = 3


@attrs.frozen(slots=False, eq=False)
class Data:
    """Minimise x′Px/2 + c′x with s = b − Ax in the cones. z holds the multipliers of s."""

    P: Sparse
    c: Vector
    A: Sparse
    b: Vector
    cones: Cones
    w: Vector

    @cached_property
    def transposed(self) -> Sparse:
        """A′."""
        return sp.csr_array(self.A.T)

    @cached_property
    def conditions(self) -> Any:
        """[[P, A′], [−A, 0]], which takes (x, z) to the dual residual and s, less (c, b)."""
        n = self.c.size
        P = self.P.tocoo()
        A = self.A.tocoo()
        rows = np.concatenate([P.row, A.col, n + A.row])
        columns = np.concatenate([P.col, n + A.row, A.col])
        values = np.concatenate([P.data, A.data, -A.data])
        return sp.csr_array((values, (rows, columns)), (n + self.b.size,) * 2)

    @cached_property
    def multiplier(self) -> Any:
        """`conditions`, in the storage in which a product with a vector is quickest."""
        matrix = self.conditions
        dense = matrix.shape[0] ** 2 <= _SPARSE_CALL_COST + _SPARSE_ENTRY_COST * matrix.nnz
        return matrix.toarray() if dense else matrix

    @cached_property
    def owner(self) -> Indices:
        """For each entry of (x, z), its variable or its cone."""
        return np.append(np.arange(self.c.size), self.c.size + self.cones.owner)

    @cached_property
    def parts(self) -> Indices:
        """For each variable and then each cone, its independent part of the program."""
        rows, columns = self.conditions.tocoo().coords
        count = self.c.size + self.cones.sizes.size
        places = self.owner[rows], self.owner[columns]
        graph = sp.csr_array((np.ones(rows.size), places), (count, count))
        return connected_components(graph, directed=False)[1].astype(np.intp)

    @cached_property
    def units(self) -> Vector:
        """(x, z) over these are near 1, and so are c and b times these over `objective_unit`."""
        return self._balance[0]

    @cached_property
    def objective_unit(self) -> float:
        """The product of the sizes of b and c."""
        return self._balance[1]

    @cached_property
    def _balance(self) -> tuple[Vector, float]:
        """Ruiz's method on A, and then one factor for all of x and one for all of z."""
        n = self.c.size
        ones = np.ones(self.owner.size)
        constraints = attrs.evolve(self, P=sp.csr_array((n, n))) if self.P.nnz else self
        units = ruiz(constraints.conditions, ones, ones, self.owner).rows
        curvature = largest(self.P.diagonal() * units[:n] ** 2)
        primal = largest(self.b * units[n:])
        dual = largest(self.c * units[:n])
        weight = largest(self.w)
        if not primal:
            primal = dual / curvature if dual and curvature else weight / dual if dual else 0.0
        primal = primal or (weight / curvature if curvature else 0.0) ** 0.5 or 1.0
        dual = max(dual, curvature * primal, weight / primal) or 1.0
        return units * np.repeat([primal, dual], [n, self.b.size]), primal * dual
