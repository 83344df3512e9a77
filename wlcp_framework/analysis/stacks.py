"""Solutions and their linear equations over any leading axes. Members are independent.

The equations are (diag(moving)·M + diag(held))·dx = per_w·dw − moving·(dq + dM·x). The functions
that only use operators take the arrays of NumPy, JAX or PyTorch.
"""

import math
from typing import Any

import numpy as np

from wlcp_framework.analysis.derivatives import NEGLIGIBLE
from wlcp_framework.analysis.factors import inverses
from wlcp_framework.batch.entry import solve_batch
from wlcp_framework.methods.shortcuts.native import DENSE_ORDER
from wlcp_framework.native.loading import kernels, runs_within
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

NO_SECOND_DERIVATIVES = "wlcp_layer has first derivatives only"
# Rounded to single precision, a singular monotone M is indefinite by about a tenth of this.
_SINGLE_TOL = 1e-6


def dense(matrix: Any) -> Any:
    """A sparse matrix of SciPy or JAX as a dense one; anything else as it is."""
    convert = getattr(matrix, "toarray", None) or getattr(matrix, "todense", None)
    return matrix if convert is None else convert()


def products(matrices: Any, vectors: Any) -> Any:
    """Each matrix times its vector."""
    return (matrices * vectors[..., None, :]).sum(-1)


def shape_of_x(M: Any, q: Any, w: Any) -> tuple[int, ...]:
    """The shape of the solutions. It raises if those of the data do not fit together."""
    matrices, vectors, weights = (tuple(array.shape) for array in (M, q, w))
    if len(matrices) < 2 or matrices[-1] != matrices[-2]:
        raise InputError(f"M must have shape (..., n, n), but its shape is {matrices}")
    n = matrices[-1]
    if vectors[-1:] != (n,):
        raise InputError(f"q must have shape (..., {n}) to match M, but its shape is {vectors}")
    if weights[-1:] not in ((), (1,), (n,)):
        raise InputError(f"w must be a number or have shape (..., {n}), but its shape is {weights}")
    try:
        return (*np.broadcast_shapes(matrices[:-2], vectors[:-1], weights[:-1]), n)
    except ValueError:
        raise InputError(
            f"the leading axes of M {matrices}, q {vectors} and w {weights} do not broadcast"
        ) from None


def aligned(M: Any, q: Any, w: Any) -> list[Any]:
    """The arrays with equally many leading axes, so that `vmap` can put another in front."""
    rank = len(shape_of_x(M, q, w))
    return [a[(None,) * (rank + more - a.ndim)] for a, more in ((M, 1), (q, 0), (w, 0))]


def solutions(M: Vector, q: Vector, w: Vector, double: bool) -> Vector:
    """Each x, which is NaN throughout unless it is solved. `double` is how the data came."""
    shape = shape_of_x(M, q, w)
    q, w = (np.broadcast_to(v, shape).reshape(math.prod(shape[:-1]), shape[-1]) for v in (q, w))
    M = _flat(M, shape)
    batch = solve_batch(M[0] if len(M) == 1 else M, q, w, tol=None if double else _SINGLE_TOL)
    return np.where(batch.solved[:, None], batch.x, np.nan).reshape(shape)


@np.errstate(all="ignore")
def coefficients(
    M: Vector, q: Vector, w: Vector, x: Vector, lower: Any = 0.0, upper: Any = np.inf
) -> tuple[Vector, ...]:
    """`moving`, `held` and `per_w`. Where x is NaN, they are those of dx = 0.

    A degenerate pair moves as in the limit of a small weight, which is between its two one-sided
    rates. Its rate in its own weight is infinite, and is given as 0.
    """
    sizes = np.abs(M)
    # m·x has the units of s, whatever the units of the rows and the columns.
    if not (m := np.diagonal(sizes, axis1=-2, axis2=-1)).all():
        m = np.where(m > 0, m, np.where(sizes.any(axis=-1), sizes.max(axis=-1), 1.0))
    terms = (sizes @ np.abs(x)[..., None])[..., 0] + np.abs(q)
    inside = m * np.abs(np.minimum(x - lower, upper - x))
    slack = np.where(lower == upper, np.inf, np.abs((M @ x[..., None])[..., 0] + q))
    # The larger of a pair is the accurate one, and their product is m·w.
    larger = np.maximum(inside, slack)
    free = inside >= slack
    unsolved = np.isnan(x)
    degenerate = (w == 0) & (larger <= NEGLIGIBLE * terms)
    ratio = np.where(degenerate, 1.0, m / larger * (w / larger))
    # Row i of (XM + S)·dx = dw − X·dq, divided by larger/m.
    return (
        np.where(unsolved, 0.0, np.where(free, 1.0, ratio)),
        np.where(unsolved, 1.0, np.where(free, m * ratio, m)),
        np.where(unsolved | degenerate, 0.0, m / larger),
    )


@np.errstate(all="ignore")
def solved_for(M: Vector, moving: Vector, held: Vector, b: Vector, transposed: bool) -> Vector:
    """Solve the equations, or their transpose. Sides b that share a matrix share its factors."""
    b = np.broadcast_to(b, np.broadcast_shapes(b.shape, moving.shape))
    if not b.size:
        return np.zeros(b.shape)
    n = b.shape[-1]
    shared = [axis for axis, size in enumerate(moving.shape[:-1]) if size == 1]
    last = range(-1 - len(shared), -1)
    sides = np.array(np.moveaxis(b, shared, last), order="C")
    M = np.require(_flat(M, moving.shape), None, ("C", "A", "W"))
    moving, held = (np.array(part, order="C").reshape(-1, n) for part in (moving, held))
    z = sides.reshape(len(held), -1, n)
    left = np.ones(len(held), dtype=bool)
    if n <= DENSE_ORDER and runs_within(np.inf, "linearized"):
        left = kernels("linearized").solve_each(M, moving, held, z, transposed)
    if left.any():
        rows = moving[left, :, None]
        matrices = np.where(rows > 0, rows * (M if len(M) == 1 else M[left]), 0.0)
        matrices[:, range(n), range(n)] += held[left]
        z[left] = z[left] @ (inverses(matrices) if transposed else inverses(matrices).mT)
    return np.moveaxis(sides, last, shared)


def _flat(M: Vector, shape: tuple[int, ...]) -> Vector:
    """M with one leading axis, for vectors of this shape. One that all share stays one."""
    n = shape[-1]
    if math.prod(M.shape[:-2]) == 1:
        return M.reshape(1, n, n)
    return np.broadcast_to(M, (*shape, n)).reshape(math.prod(shape[:-1]), n, n)
