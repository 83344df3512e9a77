"""What compiled code has in place of a problem with a matrix, made from its public members."""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.compiled.eliminations import Band, Square
from wlcp_framework.engine.stopping import CheckedError
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.state import State
from wlcp_framework.values.tolerances import ROUNDING

# Beyond this bandwidth the time is all in the elimination, and LAPACK's is the faster.
_MOST_BANDWIDTH = 160
# A solve whose relative residual is below this needs no refinement.
_UNREFINED_RESIDUAL = 1e-13
# Above this, the step is left to the interpreter, which has safer factorisations.
_MOST_RESIDUAL = 1e-7


@attrs.frozen(eq=False)
class _Elimination:
    """Removes Δs from the Newton equations, which leaves (M + S/X)Δx = centering/x + r_q."""

    point: Point
    matrix: Any
    diagonal: Vector
    factors: Any

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x = self.point.x
        s = self.point.s
        matrix = self.matrix
        b = centering / x + residual
        dx = matrix.solve(self.factors, b)
        missed = b - matrix.multiply(dx) - self.diagonal * dx
        if not largest(missed) <= _UNREFINED_RESIDUAL * largest(b):
            if not largest(missed) <= _MOST_RESIDUAL * largest(b):
                raise ArithmeticError
            dx = dx + matrix.solve(self.factors, missed)
        return Direction(dx, (centering - s * dx) / x)


@attrs.frozen(eq=False)
class _Equations:
    matrix: Band | Square
    q: Vector
    weights: Vector

    def residual(self, point: Point) -> Any:
        return point.s - self.matrix.multiply(point.x) - self.q

    def factorize(self, point: Point) -> _Elimination:
        diagonal = point.s / point.x
        return _Elimination(point, self.matrix, diagonal, self.matrix.factorize(diagonal))


@attrs.frozen(eq=False)
class _ErrorFloor:
    """A lower bound on a WLCP's error. Within `tol`, the caller runs the whole check."""

    tol: float
    absolute: Band | Square
    magnitude: float
    scale: float

    def measure(self, problem: _Equations, state: State) -> float:
        x = state.point.x
        w = problem.weights
        slack = problem.matrix.multiply(x) + problem.q
        # Twice what the check excuses, because its sums round differently from these.
        noise = 2 * ROUNDING * (self.absolute.multiply(x) + np.abs(problem.q))
        weighted = (np.abs(x * slack - w) - x * noise) / w
        plain = (np.abs(np.minimum(self.magnitude * x, slack)) - noise) / self.scale
        return float(np.where(w > 0.0, weighted, plain).max())


def stand_ins(problem: Any, stopping: Any, short: bool) -> tuple[Any, Any]:
    """The problem and the stopping rule to compile. NotImplementedError says why there are none."""
    if not (_inherits(problem, WLCP, "residual") and _inherits(problem, WLCP, "factorize")):
        return problem, stopping
    if getattr(problem, "linear_solver", None) is not None:
        raise NotImplementedError("it has a linear solver of its own")
    if problem.structure == "matrix-free":
        raise NotImplementedError("its M is a LinearOperator")
    if problem.structure in ("dense", "sparse") and problem.q.size > _MOST_BANDWIDTH:
        raise NotImplementedError("its M is too wide to gain by it")
    checked = _inherits(stopping, CheckedError, "measure")
    if checked and not _inherits(problem, WLCP, "error"):
        raise NotImplementedError("it has an error of its own")
    M = sp.coo_array(problem.M)
    q = problem.q
    w = problem.weights
    offsets = M.col.astype(np.intp) - M.row
    below = int(-offsets.min(initial=0))
    above = int(offsets.max(initial=0))
    if min(below, above) > _MOST_BANDWIDTH:
        raise NotImplementedError("its M is too wide to gain by it")

    def stored(entries: Vector) -> Band | Square:
        rows = np.zeros((q.size, q.size if short else below + above + 1))
        np.add.at(rows, (M.row, M.col if short else offsets + below), entries)
        return Square(tuple(map(tuple, rows.tolist())), above > 0) if short else Band(rows, below)

    if checked:
        magnitude = largest(M.data) or 1.0
        scale = max(largest(q), (magnitude * largest(w)) ** 0.5) or np.inf
        stopping = _ErrorFloor(stopping.tol, stored(np.abs(M.data)), magnitude, scale)
    return _Equations(stored(M.data), q, w), stopping


def _inherits(instance: object, kind: type, name: str) -> bool:
    return getattr(getattr(instance, name), "__func__", None) is getattr(kind, name)
