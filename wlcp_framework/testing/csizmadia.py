"""Csizmadia's problem, which brings its own O(n) elimination."""

from collections.abc import Iterable

import attrs
import numpy as np

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.recurrence import preceding_terms
from wlcp_framework.problems.measures import product_error
from wlcp_framework.problems.starts import ranked_starts
from wlcp_framework.values.arrays import MatrixLike, Vector, as_weights, largest, read_only, worst
from wlcp_framework.values.memory import BYTES_PER_UNKNOWN, require_memory
from wlcp_framework.values.parameters import as_count
from wlcp_framework.values.point import Direction, Point


@attrs.frozen(eq=False)
class _RunningSum:
    """Row i reads (x + s)·Δx = x·(u + r_q) + centering, where u sums the Δx before it."""

    point: Point

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        x = self.point.x
        s = self.point.s
        inverse = 1.0 / (x + s)
        share = x * inverse
        alone = centering * inverse + share * residual
        dx = alone + share * preceding_terms(1.0 + share, alone)
        return Direction(dx, (centering - s * dx) / x)


@attrs.frozen(eq=False)
class CsizmadiaProblem(Problem):
    """M has 1 on the diagonal and −1 below it, and is never formed."""

    q: Vector = attrs.field(converter=read_only)
    w: Vector = attrs.field(converter=read_only)

    @property
    def weights(self) -> Vector:
        return self.w

    def residual(self, point: Point) -> Vector:
        return point.s - self._slack(point.x)

    def factorize(self, point: Point) -> _RunningSum:
        return _RunningSum(point)

    def start(self) -> Point:
        return ranked_starts(self.q, self.w, 1.0, self.residual)[0]

    def restarts(self) -> Iterable[Point]:
        return ranked_starts(self.q, self.w, 1.0, self.residual)[1:]

    def error(self, point: Point) -> float:
        x = point.x
        s = self._slack(point.x)
        scale = max(largest(self.q), largest(self.w) ** 0.5) or 1.0
        natural = (x + s - np.hypot(x - s, 2 * np.sqrt(self.w))) / 2
        terms = np.cumsum(x) + np.abs(self.q)
        return worst(largest(natural) / scale, product_error(x, s, self.w, terms))

    def answer(self, point: Point) -> Point:
        return Point(point.x, self._slack(point.x))

    def _slack(self, x: Vector) -> Vector:
        sums: Vector = x.cumsum()
        return x + x - sums + self.q


def csizmadia_problem(n: int, w: "MatrixLike | None" = None) -> CsizmadiaProblem:
    """The paper's test problem, with q = (0, 1, …, n − 1), so that x = s = e is feasible.

    Its matrix is P*(κ) only for κ ≥ 2^(2n − 8) − 1/4. `w` is a vector or one number for all.
    """
    n = as_count("n", n, 1)
    require_memory(n * BYTES_PER_UNKNOWN, f"Csizmadia's problem with n = {n}")
    return CsizmadiaProblem(np.arange(n, dtype=np.float64), as_weights("w", w, n))
