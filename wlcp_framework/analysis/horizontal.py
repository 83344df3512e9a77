"""The general form Px + Qs + Ry = a as s = Mx + q, which has the same handicap.

Without y it is the horizontal LCP. Exchanging xᵢ with sᵢ keeps every product xᵢsᵢ, and if the
pair of matrices is sufficient, some such exchanges leave an invertible matrix in Q's place.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from wlcp_framework.linalg.scaling import ruiz
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.values.arrays import EPSILON, Mask, Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

# Q's column is the pivot unless its part orthogonal to the earlier pivots is below this share of
# the same part of P's column.
_PIVOT_THRESHOLD = 1e-3
# Beyond this condition number, M would have too few right digits.
_WORST_CONDITION = 1e12


class Standard(NamedTuple):
    """M, as computed, and how far each entry may be from the true one."""

    M: Vector
    error: Vector
    exchanged: Mask

    def pair(self, z: Vector) -> Vector:
        """(u, v) with Pu + Qv in the range of R, from z and Mz with the exchanges undone."""
        image = self.M @ z
        return np.concatenate([np.where(self.exchanged, a, b) for a, b in ((image, z), (z, image))])

    def bound(self, z: Vector) -> float:
        """The handicap that z shows for every matrix within the error."""
        products = z * (self.M @ z) + np.abs(z) * (self.error @ np.abs(z))
        gain = products.clip(min=0).sum()
        deficit = -products.sum()
        return 0.0 if not deficit > 0 else float(deficit / (4 * gain)) if gain else np.inf


def standard_form(problem: GeneralWLCP) -> Standard:
    """It raises InputError where no exchanges are found that give an M."""
    n = problem.w.size
    rows = problem.P.shape[0]
    require_matrix_memory("the general form as one matrix", (rows, rows + n))
    P, Q, R = (as_dense(part) for part in (problem.P, problem.Q, problem.R))
    sizes = np.abs(np.hstack([P, Q, R])).max(axis=1, initial=0.0)
    unit = np.ldexp(1.0, -np.frexp(sizes)[1])[:, None]
    P, Q, R = (unit * part for part in (P, Q, R))
    exchanged = _exchanges(P, Q, R)
    basis = np.hstack([np.where(exchanged, P, Q), R])
    others = -np.where(exchanged, Q, P)
    scaling = ruiz(basis, np.ones(rows), np.ones(rows))
    balanced = scaling.rows[:, None] * basis * scaling.columns
    if rows and not np.linalg.cond(balanced) < _WORST_CONDITION:
        raise InputError(
            "handicap cannot bring this GeneralWLCP to the form s = Mx + q: its equations are "
            "dependent, or it is not sufficient"
        )
    inverse = np.linalg.inv(basis)
    solution = inverse @ others
    rounding = (rows + 2) * EPSILON * (np.abs(basis) @ np.abs(solution) + np.abs(others))
    error = 2 * np.abs(inverse) @ (np.abs(basis @ solution - others) + rounding)
    M = np.where(np.abs(solution) > error, solution, 0.0)
    return Standard(M[:n], (error + np.abs(M - solution))[:n], exchanged)


def _exchanges(P: Vector, Q: Vector, R: Vector) -> Mask:
    """Gram and Schmidt's process, which takes Q's column where it can, and otherwise P's."""
    across = scipy.linalg.null_space(R.T).T if R.size else np.eye(len(P))
    columns = (
        across @ np.array([Q, P]) / np.linalg.norm([Q, P], axis=1, keepdims=True).clip(EPSILON)
    )
    exchanged = np.zeros(P.shape[1], bool)
    for i in range(exchanged.size):
        of_q, of_p = np.linalg.norm(columns[:, :, i], axis=1)
        exchanged[i] = of_q < _PIVOT_THRESHOLD * of_p
        axis = columns[int(exchanged[i]), :, i] / (of_p if exchanged[i] else of_q or 1.0)
        columns -= axis[:, None] * (axis @ columns)[:, None, :]
    return exchanged
