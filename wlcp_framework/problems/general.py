"""Potra's form of the weighted problem, with free variables."""

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.form import box_form
from wlcp_framework.problems.form_check import Checked
from wlcp_framework.values.arrays import (
    Indices,
    Matrix,
    MatrixLike,
    Sparse,
    Vector,
    as_matrix,
    as_vector,
    as_weights,
    largest,
    times,
    worst,
)
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.labels import Layout
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate, Proof
from wlcp_framework.values.tolerances import NEAR, TINY

_LAYOUT = Layout(P="equation pair", Q="equation ~pair", R="equation free", a="equation", w="pair")


class GeneralWLCP(EqualByData, BoundedProblem):
    """Find x, s ≥ 0 and a free y with Px + Qs + Ry = a and xs = w.

    P and Q are (n + m) × n, and R is (n + m) × m, or None where there is no y.

    Inside, an s[i] that appears in one equation only is defined by that equation. Each other
    s[i] gets a free copy, so the unknowns are z = (x, the copies, y).
    """

    _DATA = ("P", "Q", "R", "a", "w")

    def __init__(
        self,
        P: MatrixLike,
        Q: MatrixLike,
        R: "MatrixLike | None",
        a: MatrixLike,
        w: "MatrixLike | None" = None,
        *,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        P, Q, R, a, w = _LAYOUT.aligned((P, Q, R, a, w))[0]
        self.P = as_matrix("P", P)
        self.Q = as_matrix("Q", Q)
        equations, n = self.P.shape
        absent = R is None or (isinstance(R, list | tuple | np.ndarray) and np.size(R) == 0)
        self.R = as_matrix("R", np.zeros((equations, 0)) if R is None or absent else R)
        _check_shapes(self.P, self.Q, self.R)
        self.a = as_vector("a", a, equations)
        self.w = as_weights("w", w, n)

        with np.errstate(all="ignore"):
            self._copied, self._combination, matrix = _embed(self.P, self.Q, self.R)
        free = matrix.shape[0] - n
        dense = all(isinstance(part, np.ndarray) for part in (self.P, self.Q, self.R))
        super().__init__(
            box_form(
                Operator(in_best_storage(matrix.toarray() if dense else matrix), linear_solver),
                -times(self._combination, self.a),
                np.concatenate([self.w, np.zeros(free)]),
                np.concatenate([np.zeros(n), np.full(free, -np.inf)]),
                np.full(n + free, np.inf),
            )
        )

    def iterate(self, answer: Point) -> Point:
        z = self.unknowns_of(answer)
        n = self.w.size
        return Point(z[:n], as_vector("start.s", answer.s, n), z)

    def start_at(self, x: MatrixLike) -> Point:
        return Point(as_vector("start", x, self.w.size), self.start().s)

    def unknowns_of(self, answer: Point) -> Vector:
        n = self.w.size
        m = self.R.shape[1]
        y = as_vector("start.y", answer.y, m) if answer.y.size else np.zeros(m)
        s = as_vector("start.s", answer.s, n)
        return np.concatenate([as_vector("start.x", answer.x, n), s[self._copied], y])

    def answer_at(self, z: Vector, settled: Vector | None = None) -> Point:
        n = self.w.size
        slack = super().answer_at(z, settled).s
        return Point(z[:n], np.maximum(slack[:n], 0.0), z[n + self._copied.size :])

    def check_unknowns(self, z: Vector, tol: float, compiled: bool = False) -> Checked:
        """Each equation must also hold in its own terms as it was given."""
        found = super().check_unknowns(z, tol, compiled)
        if not found.error <= max(tol, NEAR):
            return found
        point = self.answer_at(found.z, found.settled)
        pairs = (self.P, point.x), (self.Q, point.s), (self.R, point.y)
        missed = np.abs(sum((times(matrix, v) for matrix, v in pairs), -self.a))
        terms = sum((times(abs(matrix), abs(v)) for matrix, v in pairs), abs(self.a) + TINY)
        return found._replace(error=worst(found.error, largest(missed / terms)))

    def proves(self, certificate: Certificate) -> Proof | None:
        """The user's certificate is u with P′u ≤ 0, Q′u ≤ 0, R′u = 0 and a′u > 0."""
        proof = super().proves(certificate)
        if proof is None:
            return None
        return attrs.evolve(proof, certificate=times(self._combination.T, proof.certificate))

    def __repr__(self) -> str:
        return f"GeneralWLCP(n={self.w.size}, m={self.R.shape[1]}, {self.structure})"


def _check_shapes(P: Matrix, Q: Matrix, R: Matrix) -> None:
    equations, n = P.shape
    if Q.shape != P.shape:
        raise InputError(f"Q must have P's shape {P.shape}, but its shape is {Q.shape}")
    if R.shape[0] != equations:
        raise InputError(f"R must have P's {equations} rows, but its shape is {R.shape}")
    if equations != n + R.shape[1]:
        raise InputError(
            f"P, Q and R must have n + m = {n + R.shape[1]} rows, one for each column of P and "
            f"of R, but they have {equations}"
        )


def _embed(P: Matrix, Q: Matrix, R: Matrix) -> tuple[Indices, Sparse, Sparse]:
    """Which s have copies; the combination of equations that is each row of M; and M."""
    equations, n = P.shape
    columns = sp.csc_array(Q)
    single = np.flatnonzero(np.diff(columns.indptr) == 1)
    defining, first = np.unique(columns.indices[columns.indptr[single]], return_index=True)
    defined = single[first]
    copied = np.setdiff1d(np.arange(n), defined)
    others = np.setdiff1d(np.arange(equations), defining)
    size = n + others.size

    factors = np.concatenate([-1 / columns.data[columns.indptr[defined]], np.ones(others.size)])
    places = np.concatenate([defined, np.arange(n, size)]), np.concatenate([defining, others])
    combination = sp.csr_array((factors, places), shape=(size, equations))
    copies = (np.ones(copied.size), (copied, n + np.arange(copied.size)))
    blocks = sp.hstack([sp.csc_array(P), columns[:, copied], sp.csc_array(R)])
    matrix = combination @ blocks + sp.csr_array(copies, shape=(size, size))

    # An equation may be written with either sign. Take the one that makes M monotone if any does.
    diagonal = matrix.diagonal()
    coupling = np.asarray(matrix.multiply(matrix.T)[:, :n].sum(axis=1)).ravel()
    flip = np.where(diagonal != 0, diagonal < 0, coupling > 0) & (np.arange(size) >= n)
    signs = sp.diags_array(np.where(flip, -1.0, 1.0))
    return copied, sp.csr_array(signs @ combination), sp.csr_array(signs @ matrix).sorted_indices()
