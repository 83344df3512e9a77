"""The terms whose sums are a model's rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.tape.derivative import TapeFunction
from wlcp_framework.tape.operations import SUM
from wlcp_framework.tape.pairing import Pairing
from wlcp_framework.values.arrays import Indices, Sparse, Vector, times


class Terms:
    """Splits signs·nodes + constants + links·z at every sum, and at every constant factor."""

    def __init__(
        self,
        pairing: Pairing,
        inputs: Indices,
        nodes: Indices,
        signs: Vector,
        constants: Vector,
        links: Sparse,
    ) -> None:
        self.size = nodes.size
        self._held = pairing.values
        expansion = _expansion(pairing)
        factors = sp.csr_array(
            (signs, nodes, np.arange(self.size + 1)), (self.size, self._held.size)
        )
        opened = expansion.diagonal() == 0
        while opened[factors.indices].any():
            factors = factors @ expansion
        rows = np.arange(self.size).repeat(np.diff(factors.indptr))
        self._function = TapeFunction(pairing.model.tape, inputs, factors.indices.astype(np.intp))
        self._factors = factors.data
        self._constants = constants
        linked = links.tocoo()
        shape = linked.nnz, self.size
        self._links = sp.csr_array((linked.data, linked.col, np.arange(linked.nnz + 1)), shape)
        self.rows = np.concatenate([rows, linked.row, np.arange(self.size)])
        """The row that each term belongs to."""

    def values(self, z: Vector) -> Vector:
        """Each term's value."""
        recorded = self._factors * self._node_values(z)[self._function.outputs]
        return np.concatenate([recorded, times(self._links, z), self._constants])

    def jacobian(self, z: Vector) -> Sparse:
        """Each term's derivatives."""
        J: Any = self._function.jacobian(self._node_values(z))
        J = sp.csr_array(scale_matrix(J, np.asarray(self._factors), np.ones(self.size)))
        J.resize((J.shape[0], self.size))
        J = sp.csr_array(sp.vstack([J, self._links])) if self._links.nnz else J
        J.resize((self.rows.size, self.size))
        return sp.csr_array(J)

    def _node_values(self, z: Vector) -> Vector:
        return self._function.values(self._held, z[: self._function.inputs.size])


def _expansion(pairing: Pairing) -> Sparse:
    """Row i gives node i as a combination of its operands, if it is one, and else as itself."""
    values = pairing.values
    varying = pairing.degrees > 0
    whole = np.ones(values.size, bool)
    parts = []
    for group in (group.only(varying) for group in pairing.model.tape.groups):
        nodes = group.nodes.repeat(group.counts)
        operands = group.operands
        if group.name in (SUM, "neg", "minus"):
            signs = {SUM: [1.0], "neg": [-1.0], "minus": [1.0, -1.0]}[group.name]
            parts.append((np.resize(signs, operands.size), nodes, operands))
        elif group.name == "times":
            others = operands.reshape(-1, 2)[:, ::-1].ravel()
            scaled = ~varying[others]
            parts.append((values[others[scaled]], nodes[scaled], operands[scaled]))
    for _, nodes, _ in parts:
        whole[nodes] = False
    kept = np.flatnonzero(whole)
    parts.append((np.ones(kept.size), kept, kept))
    factors, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sp.csr_array((factors, (rows, columns)), (values.size, values.size))
