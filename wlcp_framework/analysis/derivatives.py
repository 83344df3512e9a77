"""How a solution moves with q, w and M.

Differentiating xs = w and s = Mx + q gives (XM + S)·dx = dw − x·(dq + dM·x).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.factors import TwoWayLU
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import (
    Matrix,
    MatrixLike,
    Vector,
    as_filled,
    as_matrix,
    as_vector,
    reject,
)
from wlcp_framework.values.errors import InputError

# A pair with w = 0 is strictly complementary if one of x and s is this many times the other,
_SEPARATION = 1e3
# and is more than this share of the terms that were summed in its row.
NEGLIGIBLE = 1e-11


class Gradients(NamedTuple):
    """The gradients of one number with respect to the data."""

    dq: Vector
    dw: Vector
    """Where w = 0 this is the rate for a weight that rises."""
    dM: Any
    """Dense or sparse like M. A sparse one has only the entries that M has."""


class Sensitivity:
    """The derivative of x at one solution. Every product uses the one factorisation."""

    def __init__(self, problem: MatrixProblem, x: Vector) -> None:
        form = problem.form
        units = form.scalings[0]
        self._M = form.operator.matrix
        self._w = form.w
        self._x = x
        self._has_weights = not isinstance(problem, BoxLCP)
        # In balanced units, and with row i divided by m·x[i] + s[i], no row or column is tiny.
        inside, slack = _settled_pairs(form.balanced, x / units.columns)
        total = form.balanced.operator.magnitude * inside + slack
        self._per_dq = -units.rows * inside / total
        side = 1.0 * np.isfinite(form.lower) - np.isfinite(form.upper)
        self._per_dw = side * units.rows / units.columns / total
        self._columns = units.columns
        try:
            matrix = form.balanced.operator.matrix
            self._factors = TwoWayLU(_jacobian(matrix, inside / total, slack / total))
        except np.linalg.LinAlgError as error:
            raise InputError(
                "the solution has no derivative that can be computed: M is singular, or nearly "
                "so, on the entries of x that are off their bounds, so x may not be unique"
            ) from error

    def jvp(
        self,
        *,
        dq: "MatrixLike | None" = None,
        dw: "MatrixLike | None" = None,
        dM: "MatrixLike | None" = None,
    ) -> Vector:
        """The rate of change of x when q, w and M change at these rates."""
        size = self._x.size
        shift = np.zeros(size) if dq is None else as_filled("dq", dq, size)
        rise = np.zeros(size) if dw is None else as_filled("dw", dw, size)
        if not self._has_weights:
            reject("dw", rise, rise != 0, "a BoxLCP has no weights")
        one_sided = "w is 0 there, so the derivative is one-sided: it exists only for dw >= 0"
        reject("dw", rise, (rise < 0) & (self._w == 0), one_sided)
        change = None if dM is None else as_matrix("dM", dM)
        if change is not None and change.shape != (size, size):
            raise InputError(f"dM must have the shape {(size, size)}, but it has {change.shape}")
        with np.errstate(all="ignore"):
            shift = shift if change is None else shift + change @ self._x
            return self._columns * self._factors.solve(self._per_dq * shift + self._per_dw * rise)

    def vjp(self, gradient: MatrixLike) -> Gradients:
        """From the gradient of a number with respect to x, its gradients in q, w and M."""
        x = self._x
        M = self._M
        with np.errstate(all="ignore"):
            adjoint = self._columns * as_vector("gradient", gradient, x.size)
            adjoint = self._factors.solve(adjoint, transposed=True)
            dq = self._per_dq * adjoint
            dM = np.outer(dq, x) if isinstance(M, np.ndarray) else scale_matrix(M != 0, dq, x)
            return Gradients(dq, self._per_dw * adjoint * self._has_weights, dM)


def _settled_pairs(form: BoxForm, z: Vector) -> tuple[Vector, Vector]:
    """The distance from the nearer bound, and |s|, with the smaller of each pair made exact.

    It is the larger that is known accurately, and their product is w.
    """
    m = form.operator.magnitude
    w = form.w
    terms = form.terms(z)
    # An unknown without bounds is as far from them as matters, and equal bounds always hold.
    room = np.minimum(z - form.lower, form.upper - z)
    inside = np.where(np.isinf(room), 1 + terms / m, np.abs(room))
    slack = np.where(form.lower == form.upper, 1 + terms, np.abs(form.slack(z)))
    larger = np.maximum(m * inside, slack)
    smaller = np.minimum(m * inside, slack)
    degenerate = (w == 0) & (larger <= _SEPARATION * smaller + NEGLIGIBLE * terms)
    if degenerate.any():
        i = int(degenerate.argmax())
        raise InputError(
            f"the solution is degenerate and has no derivative: x[{i}] is at its bound and s[{i}] "
            "is 0, to the result's accuracy; a small positive weight there makes it smooth"
        )
    free = m * inside >= slack
    return np.where(free, inside, w / slack), np.where(free, w / inside, slack)


def _jacobian(M: Matrix, rows: Vector, diagonal: Vector) -> Matrix:
    scaled = scale_matrix(M, rows, np.ones_like(rows))
    if isinstance(scaled, np.ndarray):
        return scaled + np.diag(diagonal)
    return sp.csr_array(scaled + sp.diags_array(diagonal))
