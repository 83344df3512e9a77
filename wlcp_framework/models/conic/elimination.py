"""A conic program's Newton equations, reduced to a system that is never as large as svec(X).

They are PΔx + A′Δz = a and AΔx − HΔz = g, with H = 0 in equations. A group of cones is:

- *eliminated*, by Δz = H⁻¹(AΔx − g), which adds A′H⁻¹A to P;
- *a variable*, if its rows are s = b − Dx for a diagonal D and variables of its own, as when a user
  asks for X ⪰ 0. Both its Δx and its Δz go, which adds BHB′ to the H of the rows B·D that use them;
- or *kept*, where that leaves the system sparse.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg import lapack

from wlcp_framework.cones.base import Elimination
from wlcp_framework.cones.equations import Equations, is_bordered
from wlcp_framework.cones.linearization import Linearization, SymmetricLinearization
from wlcp_framework.cones.product import Group
from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.models.conic.data import Data
from wlcp_framework.models.conic.schur import Complement, Schur
from wlcp_framework.values.arrays import EPSILON, Indices, Mask, Vector
from wlcp_framework.values.halt import DENSE_PACE, require_time
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.point import Direction

# H is never written out for a cone with more entries than this.
_LARGEST_KEPT = 36
# A system is dense up to this order, or if this share of its entries is filled.
_LARGEST_ALWAYS_DENSE = 300
_DENSE_SHARE = 0.1
# Eliminating small cones works on all their entries of A, zeros too. It may take this many, and so
# many more for each that is not zero.
_FREE_ENTRIES = 1e6
_ENTRIES_PER_NONZERO = 50
# Shifts of the diagonal in balanced units, which refinement takes out again. A sparse system needs
# the larger one, because it is factorised without pivoting.
_DENSE_SHIFT = 1e-13
_SPARSE_SHIFT = 1e-9
# This share of each scaled column, on a diagonal beside them, keeps repeated columns solvable.
_ORTHOGONAL_SHIFT = 1e-13
# Relative shifts, tried in turn on a Schur complement that rounding has made indefinite.
_RESCUES = (1e-15, 1e-14, 1e-13, 1e-11, 1e-9, 1e-6)
# Refinement ends when this share of `a` is left.
_SHARE_LEFT = 1e-4
# It also ends when this much is left in balanced units, or this share of the least product.
_NEGLIGIBLE = 1e-13
_SHARE_OF_GAP = 1e-6
# It gives up when a step leaves more than this share of the residual before it.
_LEAST_GAIN = 0.9
_MOST_REFINEMENTS = 10
# A factorisation that leaves this many times more than that gives way to the next.
_FAILURE = 100.0
# The limit on the entries of the scaled columns, which the accurate factorisation holds.
_MOST_FACTOR_ENTRIES = 40_000_000
# The unscaled equation of a large cone works on all those entries. So many are still cheap.
_MOST_UNSCALED_ENTRIES = 50_000


class Reduction:
    """The role of each group, and the part of the reduced system that does not change."""

    def __init__(self, data: Data) -> None:
        self.data = data
        n = data.c.size
        groups = data.cones.groups
        rows = [data.A[group.index.ravel()] for group in groups]
        large = [group.cone.size > _LARGEST_KEPT and not is_bordered(group) for group in groups]
        self.variables = {
            int(k): (rows[k].indices.astype(np.intp), rows[k].data)
            for k in np.flatnonzero(large)
            if _is_variable(data, rows[k], [rows[j] for j in np.flatnonzero(large) if j != k])
        }
        """For each group that is a variable, its columns and D."""
        gone = np.zeros(n, bool)
        for columns, _ in self.variables.values():
            gone[columns] = True
        others = [k for k in range(len(groups)) if k not in self.variables]
        optional = [k for k in others if not (large[k] or gone[rows[k].indices].any())]
        eliminated = [k for k in others if large[k]]
        dense = self._is_dense(gone, [rows[k] for k in optional], eliminated, rows)
        eliminated += optional if dense else []
        self.kept = [k for k in others if k not in eliminated]

        # The reduced system's unknowns are these entries of (x, z).
        remains = np.append(~gone, data.cones.free)
        for k in self.kept:
            remains[n + groups[k].index] = True
        self.unknowns: Indices = np.flatnonzero(remains)
        self.units = data.units[remains] / data.objective_unit**0.5
        size = self.unknowns.size
        selection = sp.csr_array(
            (self.units, (self.unknowns, np.arange(size))), (remains.size, size)
        )
        self.eliminated = {k: Schur(groups[k], rows[k] @ selection[:n]) for k in eliminated}
        self._complements = {
            k: Schur(
                groups[k],
                sp.diags_array(1 / D, format="csr") @ data.transposed[columns] @ selection[n:],
            )
            for k, (columns, D) in self.variables.items()
        }

        matrix: Any = scale_matrix(
            data.conditions[self.unknowns][:, self.unknowns], self.units, self.units
        )
        if dense:
            require_matrix_memory("the Schur complement", (size, size))
        self._matrix: Any = matrix.toarray() if dense else matrix
        place = np.cumsum(remains, dtype=np.intp) - 1
        self._groups = [groups[k]._replace(index=place[n + groups[k].index]) for k in self.kept]
        self._free = np.append(np.ones(n, bool), data.cones.free)[remains]
        self._equations: Equations | None = None
        self._only_variables = not remains[n:].any()
        self._factor_entries = size * sum(rows[k].shape[0] for k in (*eliminated, *self.variables))
        self.is_cheap_unscaled = not any(large) or self._factor_entries <= _MOST_UNSCALED_ENTRIES

    def _is_dense(
        self, gone: Mask, optional: list[Any], eliminated: list[int], rows: list[Any]
    ) -> bool:
        data = self.data
        columns = np.count_nonzero(~gone)
        entries = sum(part.shape[0] for part in optional)
        nonzeros = sum(part.nnz for part in optional)
        if entries * columns > _FREE_ENTRIES + _ENTRIES_PER_NONZERO * nonzeros:
            return False
        filled = float(data.P.nnz + nonzeros)
        removed = entries
        for k in (*eliminated, *self.variables):
            removed += rows[k].shape[0]
            C = rows[k] if k in eliminated else data.transposed[self.variables[k][0]]
            filled += _filled(data.cones.groups[k], C, own=k not in eliminated)
        order = columns + data.b.size - removed
        return bool(order <= _LARGEST_ALWAYS_DENSE or filled > _DENSE_SHARE * order**2)

    def factorizations(self, equations: Sequence[Linearization]) -> Iterator[Solve]:
        """Of the reduced system, in balanced units: the quickest first, then more accurate ones."""
        sides: list[Any] = [(schur, equations[k], True) for k, schur in self.eliminated.items()]
        sides += [(schur, equations[k], False) for k, schur in self._complements.items()]
        matrix = _added(self._matrix, [schur.complement(*side) for schur, *side in sides])
        symmetric = all(isinstance(equation, SymmetricLinearization) for equation in equations)
        definite = isinstance(matrix, np.ndarray) and symmetric and self._only_variables
        with suppress(np.linalg.LinAlgError):
            yield _cholesky(matrix, (0.0,)) if definite else self._indefinite(matrix, equations)

        # Near a solution, forming the complement loses the digits that its scaled columns keep.
        if sides and symmetric and self._factor_entries <= _MOST_FACTOR_ENTRIES:
            require_time(2 * self._factor_entries * self.unknowns.size / DENSE_PACE)
            factors = [(schur.touched, schur.factor(*side)) for schur, *side in sides]
            if definite:
                yield _orthogonal(self._root, factors, np.where(self._dependent, _DENSE_SHIFT, 0.0))
            else:
                pieces = [Complement(columns[None], (F @ F.T)[None]) for columns, F in factors]
                yield self._indefinite(_added(self._matrix, pieces), equations)
        elif definite:
            yield _cholesky(matrix, _RESCUES)

    @cached_property
    def _dependent(self) -> Mask:
        """Variables that repeat others in P and A. Without a shift, rounding would move them."""
        columns: Any = self.data.A[:, self.unknowns] * self.units
        rows = sp.diags_array(self.data.units[self.data.c.size :] / self.data.objective_unit**0.5)
        gram = self._matrix + (columns.T @ rows**2 @ columns).toarray()
        _, order, rank, _ = lapack.dpstrf(gram)
        return np.isin(np.arange(len(gram)), order[rank:] - 1)

    @cached_property
    def _root(self) -> Vector:
        """A square root of P."""
        if not self._matrix.any():
            return np.zeros((0, self.unknowns.size))
        values, vectors = np.linalg.eigh(self._matrix)
        return np.asarray((vectors * np.sqrt(values.clip(0))).T)

    def _indefinite(self, matrix: Any, equations: Sequence[Linearization]) -> Solve:
        dense = isinstance(matrix, np.ndarray)
        if self._equations is None:
            self._equations = Equations(self._groups, self._free, matrix, pivot_threshold=0.0)
        shift = _DENSE_SHIFT if dense else _SPARSE_SHIFT
        blocks = [
            equations[k].matrix().affine(self.units[group.index[:, :1]] ** 2, shift)
            for k, group in zip(self.kept, self._groups, strict=True)
        ]
        if dense:
            matrix[np.diag_indices_from(matrix)] *= 1 + 4 * EPSILON
        return self._equations.factorize(blocks, free=shift, matrix=matrix)


def eliminate(reduction: Reduction, equations: Sequence[Linearization]) -> Elimination:
    """In an iterate x holds the multipliers z, and y the program's x."""
    data = reduction.data
    n = data.c.size
    system = _System(reduction, equations)

    def direction(residual: Vector, b: Vector) -> Direction:
        step = system.solve(np.append(-residual[:n], b + residual[n:]))
        ds = np.where(data.cones.free, 0.0, -residual[n:] - data.A @ step[:n])
        return Direction(step[n:], ds, step[:n])

    return direction


class _System:
    """[[P, A′], [−A, H]]·(Δx, Δz) = (a, −g), through the reduced system."""

    def __init__(self, reduction: Reduction, equations: Sequence[Linearization]) -> None:
        self._reduction = reduction
        self._data = data = reduction.data
        self._equations = equations
        self._index = [data.c.size + group.index for group in data.cones.groups]
        self._factorizations = reduction.factorizations(equations)
        if (first := next(self._factorizations, None)) is None:
            raise np.linalg.LinAlgError("the matrix is singular")
        self._solve = first
        # The rows of H that are used for elimination hold by construction.
        self._weights = data.units / data.objective_unit
        for k in (*reduction.eliminated, *reduction.variables):
            self._weights[self._index[k]] = 0.0
        self._negligible = _NEGLIGIBLE
        if equations and not data.w.any():
            gap = min(equation.products.min() for equation in equations) / data.objective_unit
            self._negligible += _SHARE_OF_GAP * min(gap, 1.0)

    def solve(self, right: Vector) -> Vector:
        n = self._data.c.size
        enough = _SHARE_LEFT * float(np.linalg.norm(self._weights[:n] * right[:n]))
        enough += self._negligible
        step, left = self._refined(right, enough)
        if not left <= _FAILURE * enough and (better := next(self._factorizations, None)):
            self._solve = better
            other, other_left = self._refined(right, enough)
            return step if left < other_left else other
        return step

    def _refined(self, right: Vector, enough: float) -> tuple[Vector, float]:
        """Generalised conjugate residuals, with the reduced system as the preconditioner."""
        step = self._approximate(right)
        left = self._weights * right - self._times(step)
        norm = np.linalg.norm(left)
        earlier: list[tuple[Vector, Vector]] = []
        while norm > enough and len(earlier) < _MOST_REFINEMENTS:
            change = self._approximate(left * self._data.objective_unit / self._data.units)
            image = self._times(change)
            for other, its_image in earlier:
                share = image @ its_image
                change -= share * other
                image -= share * its_image
            if not (length := np.linalg.norm(image)) > 0:
                break
            earlier.append((change / length, image / length))
            share = left @ image / length**2
            step += share * change
            left -= share * image
            before = norm
            norm = np.linalg.norm(left)
            if not norm < _LEAST_GAIN * before:
                break
        return step, float(norm)

    def _times(self, step: Vector) -> Vector:
        product: Vector = self._data.multiplier @ step
        for k in self._reduction.kept:
            product[self._index[k]] += self._equations[k].times(step[self._index[k]])
        return self._weights * product

    def _approximate(self, right: Vector) -> Vector:
        reduction = self._reduction
        data = self._data
        # First the step that the right-hand side alone asks of what was taken out.
        step = np.zeros(right.size)
        self._fill_in(step, right)
        left = (right - data.multiplier @ step)[reduction.unknowns]
        step = np.zeros(right.size)
        step[reduction.unknowns] = reduction.units * self._solve(reduction.units * left)
        self._fill_in(step, right)
        return step

    def _fill_in(self, step: Vector, right: Vector) -> None:
        """From the reduced system's unknowns, the others."""
        reduction = self._reduction
        left = right - self._data.multiplier @ step if step.any() else right
        for k in reduction.eliminated:
            step[self._index[k]] = self._equations[k].solve(left[self._index[k]])
        for k, (columns, D) in reduction.variables.items():
            index = self._index[k]
            step[index] = (left[columns] / D).reshape(index.shape)
            step[columns] = (self._equations[k].times(step[index]) - left[index]).ravel() / D


def _is_variable(data: Data, rows: Any, other_large: list[Any]) -> bool:
    """Whether each row has a variable to itself, which few other rows and no large cone use."""
    columns = rows.indices
    if (np.diff(rows.indptr) != 1).any() or np.unique(columns).size < columns.size:
        return False
    if data.P[columns].nnz or any(np.isin(other.indices, columns).any() for other in other_large):
        return False
    return bool(np.unique(data.transposed[columns].indices).size < 2 * columns.size)


def _filled(group: Group, C: Any, own: bool) -> float:
    """The entries of the Schur complement that a group fills: a dense block for each cone."""
    count, size = group.index.shape
    entries = C.tocoo()
    pairs = np.unique(entries.row.astype(np.intp) // size * C.shape[1] + entries.col)
    touched = np.bincount(pairs // C.shape[1], minlength=count) - own * size
    return float((touched.astype(np.float64) ** 2).sum())


def _added(matrix: Any, pieces: list[Complement]) -> Any:
    size = matrix.shape[0]
    total = matrix.copy()
    for columns, matrices in pieces:
        rows = columns[:, :, None]
        others = columns[:, None, :]
        if not isinstance(total, np.ndarray):
            places: Any = [part.ravel() for part in np.broadcast_arrays(rows, others)]
            total = total + sp.csr_array((matrices.ravel(), (places[0], places[1])), total.shape)
        elif len(columns) == 1:
            total[rows[0], others[0]] += matrices[0]
        else:
            flat = (rows * size + others).ravel()
            total += np.bincount(flat, matrices.ravel(), size * size).reshape(size, size)
    return total


def _cholesky(matrix: Vector, shifts: Sequence[float]) -> Solve:
    require_time(len(matrix) ** 3 / 3 / DENSE_PACE)
    diagonal = matrix.diagonal().copy()
    for rescue in shifts:
        np.fill_diagonal(matrix, diagonal * (1 + rescue) + _DENSE_SHIFT)
        factor, info = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if info == 0:
            return _by_triangle(factor)
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")


def _orthogonal(root: Vector, factors: list[tuple[Indices, Vector]], shifts: Vector) -> Solve:
    """Cholesky's factor from a QR factorisation, which does not square the condition number."""
    size = root.shape[1]
    stacked = np.zeros((size, size + len(root) + sum(F.shape[1] for _, F in factors)))
    end = size
    for columns, F in ((np.arange(size), root.T), *factors):
        stacked[columns, end : end + F.shape[1]] = F
        end += F.shape[1]
    lengths = np.sqrt(np.einsum("ij,ij->i", stacked, stacked))
    np.fill_diagonal(stacked, _ORTHOGONAL_SHIFT * lengths + np.sqrt(shifts))
    upper = scipy.linalg.qr(stacked.T, mode="raw", overwrite_a=True, check_finite=False)[1]
    return _by_triangle(np.asfortranarray(upper.T))


def _by_triangle(lower: Vector) -> Solve:
    return lambda b: lapack.dpotrs(lower, b, lower=True)[0] if b.size else b
