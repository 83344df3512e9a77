"""The arrays of a batch, with their shapes checked."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import Vector, as_array
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.labels import Layout

# Up to this order, the problems that share the vector lanes fit in the processor's cache.
LANE_ORDER = 20
_LAYOUT = Layout(
    M="~row ~row", **dict.fromkeys(("q", "w", "lower", "upper", "start"), "problem row")
)


@attrs.frozen(eq=False)
class Members:
    """Each array has a row for each problem, or one row that all of them share."""

    M: Vector
    q: Vector
    w: Vector
    lower: Vector
    upper: Vector
    start: Vector | None

    def part(self, piece: slice) -> list[Vector]:
        """M, q, w and the bounds of some of the problems."""
        arrays = self.M, self.q, self.w, self.lower, self.upper
        return [array if len(array) == 1 else array[piece] for array in arrays]

    def problem(self, index: int) -> WLCP | BoxLCP:
        """One of the problems. Bad data raises."""
        M, q, w, lower, upper = (array[0] for array in self.part(slice(index, index + 1)))
        return WLCP(M, q, w) if _is_standard(lower, upper) else BoxLCP(M, q, lower, upper)


def as_members(
    M: ArrayLike,
    q: ArrayLike,
    w: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    start: ArrayLike | None,
) -> Members:
    """The arguments of `solve_batch`. A fault in one problem's entries does not raise."""
    M, q, w, lower, upper, start = _LAYOUT.aligned((M, q, w, lower, upper, start))[0]
    matrices = _doubles("M", M)
    vectors = _doubles("q", q)
    shared = matrices.ndim == vectors.ndim == 2
    if not (matrices.ndim == 3 or shared) or matrices.shape[-1] != matrices.shape[-2]:
        raise InputError(
            "M must have shape (k, n, n), or (n, n) where q has shape (k, n), "
            f"but its shape is {matrices.shape}"
        )
    shape = len(vectors if shared else matrices), matrices.shape[-1]
    if vectors.shape != shape:
        raise InputError(f"q must have shape {shape} to match M, but its shape is {vectors.shape}")
    members = Members(
        matrices[None] if shared else matrices,
        vectors,
        _rows("w", 0.0 if w is None else w, shape),
        _rows("lower", -np.inf if lower is None else lower, shape),
        _rows("upper", np.inf if upper is None else upper, shape),
        None if start is None else np.broadcast_to(_rows("start", start, shape), shape),
    )
    if not _is_standard(members.lower, members.upper) and members.w.any():
        raise InputError("w needs the bounds 0 and infinity: pass either weights or other bounds")
    return members


def _is_standard(lower: Vector, upper: Vector) -> bool:
    return not lower.any() and bool((upper == np.inf).all())


def _doubles(name: str, values: ArrayLike) -> Vector:
    """An array of doubles. One that already is such is only read, and so needs no copy."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    return as_array(name, values)


def _rows(name: str, values: ArrayLike, shape: tuple[int, int]) -> Vector:
    array = _doubles(name, values)
    if array.shape not in (shape, shape[1:], ()):
        raise InputError(
            f"{name} must have shape {shape} or {shape[1:]}, or be one number, "
            f"but its shape is {array.shape}"
        )
    return array if array.ndim == 2 else np.full((1, shape[1]), array)
