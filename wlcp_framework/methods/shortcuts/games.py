"""Lemke and Howson's method, for an LCP that is a bimatrix game."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import attrs
import numpy as np
from scipy.linalg import blas, lapack

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.methods.on_form import hinted
from wlcp_framework.methods.shortcuts.native import KernelMethod
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import Mask, Vector

# The lengths of the labels' paths have a heavy tail, so all are tried briefly before any at length.
_FIRST_CAP = 12
_CAP_GROWTH = 2
_LAST_CAP_PER_LABEL = 100
# Payoffs are from 1 to 2. Shifts far above their rounding and far below any tolerance break ties.
_TIE_BREAK = 1e-11
_NO_PIVOT = 1e-11
# The limits are looked at after about this many multiplications.
_WORK_PER_LIMIT_CHECK = 2e8
# If so many ends of paths have failed the check, rounding is at fault, and another will not help.
_MOST_FAILED_PATHS = 10
# A sparse matrix with less than this share of entries is too lopsided a game to hold dense.
_LEAST_DENSITY = 0.01


@attrs.frozen
class LemkeHowson(KernelMethod):
    """For M = [[0, A], [B′, 0]] with A, B > 0 and q < 0, with the unknowns in any order."""

    stage = "Lemke-Howson"

    def suits(self, form: BoxForm, search: Search) -> bool:
        M = form.operator.matrix
        q = form.q
        if form.weighted or not (q[0] < 0 and q[-1] < 0 and form.standard):
            return False
        if not isinstance(M, np.ndarray):
            opponents = int(M.indptr[1])
            if M.nnz != 2 * opponents * (q.size - opponents) or M.nnz < _LEAST_DENSITY * q.size**2:
                return False
        M = as_dense(M)
        if M[0, 0] != 0 or q.max() >= 0 or not (side := M[0] > 0).any():
            return False
        return bool(((M != 0) == (side[:, None] != side)).all() and M.min() == 0)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        M = as_dense(matrix.form.operator.matrix)
        q = matrix.form.q
        hint = hinted(search, matrix)
        guesses = []
        if hint is not None:
            # The hint's support, as its slack shows it and as it stands.
            guesses = [M.max() * hint > np.abs(M @ hint + q), hint > _TIE_BREAK * hint.max()]
            guesses = [played for played in guesses if played.any()]
        for played in islice(chain(guesses, _supports(search, M, q)), _MOST_FAILED_PATHS):
            z = np.zeros(q.size)
            *_, values, singular = lapack.dgesv(M[played][:, played], -q[played])
            z[played] = 0.0 if singular else np.maximum(values, 0.0)
            yield matrix.point_at(z)


def _supports(search: Search, M: Vector, q: Vector) -> Iterator[Mask]:
    """The strategies that are played at the end of each path."""
    n = q.size
    side = M[0] > 0
    cap = _FIRST_CAP
    order = side.argsort(kind="stable")
    m = n - np.count_nonzero(side)
    places = order.argsort()
    sorted_already = side[m:].all()
    M, q = (M, q) if sorted_already else (M[order][:, order], q[order])
    A = _payoffs(M[:m, m:] / -q[:m, None])
    B = _payoffs(M[m:, :m] / -q[m:, None])
    ones = 1.0 + _TIE_BREAK * np.sin(np.arange(n))
    if search.compiled:
        T = np.zeros((n, n))
        T[m:, :m] = -A.T
        T[:m, m:] = -B.T
        follow = partial(kernels("games").lemke_howson, T, ones)
    else:
        follow = partial(_follow_paths, A, B, ones)
    while cap <= _LAST_CAP_PER_LABEL * n:
        label = 0
        played = np.zeros(n, np.bool_)
        while label < n:
            search.check_limits()
            last = min(label + 1 + int(search.compiled * _WORK_PER_LIMIT_CHECK / (cap * n * n)), n)
            if (label := follow(label, last, cap, played)) < last:
                yield played[places]
                label += 1
        cap *= _CAP_GROWTH


def _payoffs(losses: Vector) -> Vector:
    most = losses.max()
    least = losses.min()
    span = most - least or 1.0
    payoffs: Vector = (most + span - losses) * (1.0 / span)
    return payoffs


def _follow_paths(
    A: Vector, B: Vector, ones: Vector, first: int, last: int, cap: int, played: Mask
) -> int:
    """The compiled kernel's work in NumPy, on the tableaux of s = 1 − Ay and of t = 1 − Bx.

    A tableau's last column holds its values. Its rows and other columns are known by their labels.
    """
    m = len(A)
    n = ones.size
    for label in range(first, last):
        tableaux = [np.asfortranarray(np.column_stack(p)) for p in ((A, ones[:m]), (B, ones[m:]))]
        basic = [list(range(m)), list(range(m, n))]
        others = [list(range(m, n)), list(range(m))]
        entering = label
        turn = int(label < m)
        for _ in range(cap):
            column = others[turn].index(entering)
            if (row := _pivot(tableaux[turn], column)) < 0:
                break
            basic[turn][row], entering = entering, basic[turn][row]
            others[turn][column], turn = entering, 1 - turn
            if entering == label:
                played[:] = False
                played[[j for j in basic[0] if j >= m] + [i for i in basic[1] if i < m]] = True
                return label
    return last


def _pivot(tableau: Vector, column: int) -> int:
    """Exchange a column with the row that blocks it, and return that row, or −1."""
    falls = tableau[:, column].copy()
    row = int(((falls - _NO_PIVOT) / np.maximum(tableau[:, -1], 1e-300)).argmax())
    if not (pivot := falls[row]) > _NO_PIVOT:
        return -1
    tableau[:, column] = 0.0
    tableau[row, column] = 1.0
    falls[row] = 0.0
    tableau[row] /= pivot
    blas.dger(-1.0, falls, tableau[row].copy(), a=tableau, overwrite_a=True)
    return row
