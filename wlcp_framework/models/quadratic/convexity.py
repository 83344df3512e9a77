"""Whether a program is convex, and whether a point is optimal where it is only nearly so."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.definite import is_positive_definite
from wlcp_framework.linalg.dense import is_symmetric, principal
from wlcp_framework.linalg.scaling import row_maxima
from wlcp_framework.linalg.storage import Triplets, in_rows, stored, triplets
from wlcp_framework.values.arrays import Matrix, MatrixLike, Sparse, Vector, as_matrix, largest
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.tolerances import ROUNDING

# P is convex if it falls short of semidefinite by no more than this share of each diagonal entry,
# which is the rounding of its own sums.
_ROUNDING_SHORTFALL = 1e-11
# Data that was printed with few digits falls short by up to this share.
_DATA_SHORTFALL = 1e-4
_DATA_SHORTFALL_FLOOR = 1e-12
# An equality counts as this much curvature across it, beside P's own.
_EQUALITY_CURVATURE = 1e3
# A sparse factorisation takes as long as a dense one with n³ this many times its entries.
_DENSE_WORK = 20_000
# A sparse P is quicker to examine as an array while that has about so many entries to spare.
_SPARE_DENSE_ENTRIES = 12_000


def as_hessian(values: MatrixLike, n: int, name: str) -> tuple[Matrix, bool]:
    """The symmetric part of P, and whether it is convex. Unless it nearly is, it is refused."""
    P = as_matrix("P", values, square=True)
    if P.shape[0] != n:
        raise InputError(f"P must be {n} x {n} to match c, but its shape is {P.shape}")
    handy = (
        P if isinstance(P, np.ndarray) or n * n > _SPARE_DENSE_ENTRIES + 4 * P.nnz else P.toarray()
    )
    if not _is_symmetric(handy):
        handy = P = _symmetric_part(P)
    if _is_semidefinite(handy):
        return P, True
    diagonal = P.diagonal()
    size = largest(triplets(P).values)
    shift = _DATA_SHORTFALL * np.abs(diagonal) + _DATA_SHORTFALL_FLOOR * size
    if diagonal.min() < -ROUNDING * size or not is_positive_definite(P, shift):
        i = int(diagonal.argmin())
        cause = (
            f"{name}[{i}, {i}] is {diagonal[i]}"
            if diagonal[i] < 0
            else "it has a negative eigenvalue"
        )
        raise InputError(f"{name} must be positive semidefinite for a convex program, but {cause}")
    return P, False


def is_global_minimum(P: Matrix, A: Sparse, widths: Vector, multipliers: Vector) -> bool:
    """Whether a stationary point is optimal, given how far each row's value can range.

    Leaving a row by u costs |y|·u, which is at least |y|·u²/width. So the point is optimal if P
    is convex with that much curvature added across each row.
    """
    stiff = _EQUALITY_CURVATURE * largest(P.diagonal()) / np.maximum(row_maxima(A), ROUNDING) ** 2
    curvature = np.where(widths > 0, np.minimum(2 * np.abs(multipliers) / widths, stiff), stiff)
    return _is_semidefinite(sp.csr_array(sp.csr_array(P) + A.T @ sp.diags_array(curvature) @ A))


def _is_symmetric(P: Matrix) -> bool:
    if isinstance(P, np.ndarray):
        return is_symmetric(P)
    rows, columns, values = triplets(P)
    order = columns.astype(np.min_scalar_type(P.shape[0])).argsort(kind="stable")
    return not np.count_nonzero(
        (rows[order] != columns) | (columns[order] != rows) | (values[order] != values)
    )


def _symmetric_part(P: Matrix) -> Matrix:
    rows, columns, values = triplets(P)
    if (rows < columns).any() != (rows > columns).any():
        k = int((rows != columns).argmax())
        raise InputError(
            f"P[{rows[k]}, {columns[k]}] is {values[k]} but P[{columns[k]}, {rows[k]}] is 0: "
            "P must be the whole symmetric matrix, not one triangle of it"
        )
    half: Any = P / 2
    return as_matrix("P", half + half.T)


def _is_semidefinite(P: Matrix) -> bool:
    """Only the unknowns that are coupled to others need a factorisation."""
    diagonal = P.diagonal()
    if isinstance(P, np.ndarray):
        others = np.abs(P).sum(axis=1) - np.abs(diagonal)
    else:
        rows, columns, values = triplets(P)
        others = np.bincount(rows, np.abs(values) * (rows != columns), diagonal.size)
    if not np.count_nonzero(diagonal < others):
        return True
    coupled = (others > 0).nonzero()[0]
    if diagonal.min() < 0 or not diagonal[coupled].all():
        return False
    if isinstance(P, np.ndarray):
        P = P if coupled.size == diagonal.size else principal(P, coupled)
    else:
        kept = others[rows] > 0
        places = (others > 0).cumsum() - 1
        block = Triplets(places[rows[kept]], places[columns[kept]], values[kept])
        dense = coupled.size**3 < _DENSE_WORK * (values.size + 1000)
        P = stored(in_rows([block], coupled.size), dense)
    return is_positive_definite(P, _ROUNDING_SHORTFALL * diagonal[coupled])
