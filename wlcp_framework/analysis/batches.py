"""The derivatives of many small solutions at once. A failed member affects no other."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.analysis.derivatives import Gradients
from wlcp_framework.analysis.stacks import coefficients, products, solved_for
from wlcp_framework.batch.members import Members, as_members
from wlcp_framework.batch.result import BatchResult
from wlcp_framework.values.arrays import Vector, as_array, reject
from wlcp_framework.values.errors import InputError, InputTypeError

# A result is refused if it misses s = Mx + q or xs = w by this much more than its own error.
_LARGEST_MISMATCH = 1e-6


class BatchSensitivity:
    """The derivative of each x in a batch. Rates broadcast as the data does."""

    def __init__(self, data: Any, result: BatchResult) -> None:
        if not isinstance(data, tuple | list) or len(data) not in (2, 3, 5):
            raise InputTypeError(
                "a BatchResult goes with its data: (M, q), (M, q, w) or (M, q, w, lower, upper)"
            )
        defaults: list[Any] = [None, 0.0, None]
        M, q, w, lower, upper = list(data) + defaults[len(data) - 2 :]
        members = as_members(M, q, w, lower, upper, None)
        _require_own(members, result)
        self._shapes = np.shape(M), np.shape(q if w is None else w)
        M, q, w, lower, upper = members.part(slice(None))
        self._has_weights = not lower.any() and np.isinf(upper).all()
        self._M = M.copy()
        self._solved = result.solved[:, None]
        self._x, marked = (np.where(self._solved, result.x, mark) for mark in (0.0, np.nan))
        self._moving, self._held, self._per_w = coefficients(M, q, w, marked, lower, upper)

    def jvp(self, *, dq: ArrayLike = 0.0, dw: ArrayLike = 0.0, dM: ArrayLike = 0.0) -> Vector:
        """The rate of change of each x. It is NaN for a member that is not solved."""
        shape = self._x.shape
        rise = _spread("dw", dw, shape)
        change = _spread("dM", dM, (*shape, shape[1]))
        reject("dw", rise, (rise != 0) & (not self._has_weights), "other bounds have no weights")
        with np.errstate(all="ignore"):
            shift = _spread("dq", dq, shape) + products(change, self._x)
            sides = self._per_w * rise - self._moving * shift
        dx = solved_for(self._M, self._moving, self._held, sides, False)
        return np.where(self._solved, dx, np.nan)

    def vjp(self, gradient: ArrayLike) -> Gradients:
        """The gradients, each in the shape of its data. A member that is not solved adds 0."""
        pulled = np.where(self._solved, _spread("gradient", gradient, self._x.shape), 0.0)
        adjoint = solved_for(self._M, self._moving, self._held, pulled, True)
        with np.errstate(all="ignore"):
            dq = -self._moving * adjoint
            dw = self._per_w * adjoint * self._has_weights
            dM = dq.T @ self._x if len(self._shapes[0]) == 2 else dq[..., None] * self._x[:, None]
            return Gradients(dq, dw.sum(axis=tuple(range(2 - len(self._shapes[1])))), dM)


def _spread(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Vector:
    array = as_array(name, values)
    if array.shape not in (shape, shape[1:], ()):
        raise InputError(f"{name} must have shape {shape} or {shape[1:]}, but it has {array.shape}")
    return np.broadcast_to(array, shape)


def _require_own(members: Members, result: BatchResult) -> None:
    M, q, w, lower, upper = members.part(slice(None))
    if (x := result.x).shape != q.shape:
        raise InputError(f"the result has shape {x.shape}, but q has {q.shape}")
    with np.errstate(all="ignore"):
        m = np.abs(M).max(axis=(1, 2), initial=0.0)[:, None]
        m = np.where(m > 0, m, 1.0)
        s = products(M, x) + q
        weighted = (m * x + s - np.hypot(m * x - s, 2 * np.sqrt(m * w))) / 2
        missed = np.where(w > 0, weighted, np.clip(s, m * (x - upper), m * (x - lower)))
        scale = (m * np.abs(x) + np.abs(q) + np.abs(s)).max(axis=1, initial=0.0)
        own = (
            np.abs(missed).max(axis=1, initial=0.0)
            <= (_LARGEST_MISMATCH + 10 * result.error) * scale
        )
    if (foreign := result.solved & ~own).any():
        raise InputError(f"the result does not solve problem {foreign.argmax()} of this batch")
