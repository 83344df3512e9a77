"""Facts about a matrix that rounding cannot falsify.

A double is an integer times a power of two, so sums and products of doubles can be had exactly.
"""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from wlcp_framework.values.arrays import EPSILON, Matrix, Sparse, Vector

_MANTISSA_BITS = 53
# Long integers are large, so about this many are made at a time.
_ENTRIES_AT_ONCE = 200_000
# Elimination in integers takes about a second at this order.
_EXACT_ORDER = 60


def proven_bound(M: Sparse, x: Vector) -> float:
    """The least κ for which x meets the P*(κ) inequality, rounded down; infinite if none does."""
    support = np.flatnonzero(x)
    block = M[support][:, support]
    entries = _integers(x[support])
    products = entries * _product(block, entries)
    positive = sum(products[products > 0])
    total = sum(products)
    if total >= 0:
        return 0.0
    if positive == 0:
        return math.inf
    kappa = min(Fraction(-total, 4 * positive), Fraction(sys.float_info.max))
    return float(kappa) if float(kappa) <= kappa else math.nextafter(float(kappa), 0.0)


def proves_monotone(M: Matrix) -> bool:
    """Whether one of three proofs shows M + M′ to be positive semidefinite."""
    if isinstance(M, np.ndarray) and _is_clearly_definite(M + M.T):
        return True
    if _is_dominant(sp.csr_array(M)):
        return True
    return isinstance(M, np.ndarray) and len(M) <= _EXACT_ORDER and _is_semidefinite(M)


def _is_clearly_definite(symmetric: Vector) -> bool:
    """Cholesky's backward error is at most about (n + 1)·ε·trace/2, so shift by well over that."""
    size = len(symmetric)
    trace = np.abs(symmetric.diagonal()).sum()
    shift = 2 * (size + 2) * EPSILON * trace + size * math.sqrt(sys.float_info.min)
    try:
        return bool(np.isfinite(np.linalg.cholesky(symmetric - shift * np.eye(size))).all())
    except np.linalg.LinAlgError:
        return False


def _is_dominant(M: Sparse) -> bool:
    """Whether each diagonal entry of M + M′ is at least the sum of the magnitudes beside it."""
    symmetric = M + M.T
    # Only a matrix that is dominant to within rounding is worth the exact sum.
    if not (2 * symmetric.diagonal() >= (1 - 1e-9) * abs(symmetric).sum(axis=1)).all():
        return False
    signs = symmetric.sign()  # Rounding a sum never changes its sign.
    signs = sp.csr_array(2 * sp.diags_array(signs.diagonal()) - signs)
    terms = sp.csr_array(sp.hstack([signs.multiply(M), signs.multiply(M.T)]))
    return bool((_product(terms, np.ones(terms.shape[1], dtype=object)) >= 0).all())


def _is_semidefinite(M: Vector) -> bool:
    """Bareiss's elimination on M + M′, in which every division is exact."""
    entries = _integers(M)
    rest = entries + entries.T
    previous = 1
    while rest.size:
        pivot = rest[0, 0]
        row = rest[0, 1:]
        rest = rest[1:, 1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        if pivot:
            rest = (pivot * rest - np.outer(row, row)) // previous
            previous = pivot
    return True


def _integers(values: Vector, least: int | None = None) -> NDArray[Any]:
    """Python integers that are the values times one power of two."""
    fractions, exponents = np.frexp(values)
    shifts = np.maximum(exponents - (_least_exponent(values) if least is None else least), 0)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    return np.asarray(mantissas.astype(object) << shifts.astype(object))


def _least_exponent(values: Vector) -> int:
    return int(np.frexp(values)[1].min(initial=sys.float_info.max_exp))


def _product(M: Sparse, entries: NDArray[Any]) -> NDArray[Any]:
    """M times a vector of integers, times a power of two."""
    size = M.shape[0]
    least = _least_exponent(M.data)
    sums = np.zeros(size, dtype=object)
    rows = np.repeat(np.arange(size), np.diff(M.indptr))
    for first in range(0, M.nnz, _ENTRIES_AT_ONCE):
        part = slice(first, first + _ENTRIES_AT_ONCE)
        np.add.at(sums, rows[part], _integers(M.data[part], least) * entries[M.indices[part]])
    return sums
