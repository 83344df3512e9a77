"""A risk budget within limits, as one weighted problem.

Richard and Roncalli (2019) minimise p′Cp/2 − λ·Σ bᵢ ln pᵢ over Gp ≤ h, with the λ at which Σp = 1.
In x = tp and t = 1/√λ, its conditions are linear but for the products:

    s = Cx + G′μ,  xs = b;    z = ht − Gx,  μz = 0;    Σx = t.

A point holds (x, μ), (s, z) and y = (t). Without the last equation the problem is monotone.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from wlcp_framework.interfaces.linear_solver import Solve
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.models.risk.covariance import Covariance
from wlcp_framework.models.risk.limits import Rows
from wlcp_framework.models.risk.newton import cholesky
from wlcp_framework.values.arrays import EPSILON, Vector, read_only, times, worst
from wlcp_framework.values.point import Direction, Point

# Starts are so many times the size of the naive portfolio's answer.
_START_FACTORS = (3.0, 100.0, 1e4)
# Hedges may leave that portfolio no variance to go by.
_LEAST_VARIANCE = 1e-8
# As without limits, rounding in a row whose terms cancel is excused up to this.
_MOST_EXCUSED = 1e-6
# The polish regularises a binding row by this share of its own compliance. That is the rate at
# which the row converges, and it keeps rows that repeat each other solvable.
_POLISH_COMPLIANCE = 1e-8
# The two sides of an equality leave no interior, and would make the Newton equations singular.
_LEAST_COMPLIANCE = 1e-12
_MOST_POLISHED_ERROR = 1e-2
_POLISH_STEPS = 12
_POLISH_TOLERANCE = 1e-14
# A step of the polish leaves at least this share of a weight.
_LEAST_WEIGHT_KEPT = 0.1


class LimitedEquations(Problem):
    """With `t`, that is held fixed in place of Σx = t.

    Where the limits fix the sum themselves, any λ would do. The last equation is then h′μ = 0,
    which makes λ the portfolio's variance, as it is without limits.
    """

    def __init__(
        self,
        covariance: Covariance,
        budgets: Vector,
        rows: Rows,
        operator: Operator | None,
        t: float | None = None,
    ) -> None:
        self.covariance = covariance
        self.budgets = budgets
        self.rows = rows
        self.operator = operator
        self.t = t
        self._weights = read_only(np.concatenate([budgets, np.zeros(rows.h.size)]))
        self.last = np.zeros(self._weights.size + 1)
        """The last equation's coefficients of x, μ and t."""
        if t is not None:
            self.last[-1] = 1.0
        elif rows.fix_the_sum:
            self.last[budgets.size : -1] = rows.h
        else:
            self.last[: budgets.size] = 1.0
            self.last[-1] = -1.0

    @property
    def weights(self) -> Vector:
        return self._weights

    def split(self, values: Vector) -> tuple[Vector, Vector]:
        """The part of x or s on the assets, and the part on the rows."""
        return values[: self.budgets.size], values[self.budgets.size :]

    def point(self, x: Vector, mu: Vector, t: float) -> Point:
        """The point whose s and z follow from these."""
        s = self.covariance.times(x) + times(self.rows.transposed, mu)
        z = self.rows.h * t - times(self.rows.G, x)
        return Point(np.concatenate([x, mu]), np.concatenate([s, z]), [t])

    def resumed(self, x: Vector, mu: Vector) -> Point:
        """An earlier answer as a point. Its multipliers may be those of other limits."""
        return self.point(x, mu if mu.shape == self.rows.h.shape else 0.0 * self.rows.h, x.sum())

    def residual(self, point: Point) -> Vector:
        misses = point.s - self.point(*self.split(point.x), point.y[0]).s
        return np.append(misses, self.last @ np.append(point.x, point.y) - (self.t or 0.0))

    def factorize(self, point: Point) -> "_Elimination":
        return _Elimination(self, point)

    def start(self) -> Point:
        return self._start(_START_FACTORS[0])

    def restarts(self) -> Iterator[Point]:
        return map(self._start, _START_FACTORS[1:])

    def error(self, point: Point) -> float:
        """The worst relative miss of any asset's share, or of any limit.

        A limit must hold. It must also be reached, unless its multiplier moves no asset's share.
        """
        x, mu = self.split(point.x)
        rows = self.rows
        risks = self.covariance.volatilities
        if not (x.min() > 0 and mu.min() >= 0):
            return np.inf
        with np.errstate(all="ignore"):
            marginal = self.covariance.times(x)
            leverage = x / self.budgets
            misses = np.abs(leverage * (marginal + times(rows.transposed, mu)) - 1.0)
            terms = risks * (risks @ x) + times(rows.magnitudes.T, mu)
            misses -= np.where(misses <= _MOST_EXCUSED, EPSILON * leverage * terms, 0.0)
            slacks = rows.slacks(x / (self.t or x.sum()))
            idle = np.minimum(slacks, mu * times(rows.magnitudes, leverage))
            size = abs(float(x @ marginal) - 1.0) if self.t is None and rows.fix_the_sum else 0.0
            return worst(misses.max(), -slacks.min(), idle.max(), size, 0.0)

    def polished(self, point: Point) -> Point | None:
        """Newton's method on the rows that seem to bind, from an iterate or an earlier answer."""
        x, mu = self.split(point.x)
        t = self.t or point.y[0]
        best = None
        least = np.inf
        if not x.min() > 0 or (point.is_interior and not self.error(point) <= _MOST_POLISHED_ERROR):
            return None
        with suppress(np.linalg.LinAlgError):
            for _ in range(_POLISH_STEPS):
                compliance = self.compliance(x)
                s = self.budgets / x
                binds = mu * compliance > self.rows.h * t - times(self.rows.G, x)
                now = self.point(x, mu := np.where(binds, mu, 0.0), t)
                misses = self.residual(Point(now.x, np.append(s, np.zeros_like(mu)), now.y))
                springs = compliance * np.where(binds, _POLISH_COMPLIANCE, 1 / EPSILON**2)
                newton = _Elimination(
                    self, Point(np.append(x, np.ones_like(mu)), np.append(s, springs))
                )
                step = newton.solve(misses, np.zeros_like(now.x))
                dx, dmu = self.split(step.dx)
                x = np.maximum(x + dx, _LEAST_WEIGHT_KEPT * x)
                mu = np.where(binds, mu + dmu, 0.0)
                t = t + step.dy[0]
                error = self.error(trial := self.point(x, np.maximum(mu, 0.0), t))
                if error < least:
                    best = trial
                    least = error
                elif least <= _MOST_EXCUSED:
                    break
                if not (error > _POLISH_TOLERANCE and t > 0):
                    break
        return best

    def solver(self, diagonal: Vector) -> Solve:
        """Solves with C + diag(diagonal), for a vector or for the columns of a matrix."""
        if self.operator is None:
            return cholesky(self.covariance, diagonal)
        solve = RefinedSolver(self.operator, diagonal, 0.0).solve
        return lambda b: np.apply_along_axis(solve, 0, b)

    def compliance(self, x: Vector) -> Vector:
        """About how far each row gives way to a unit of its multiplier."""
        give = 1.0 / (self.covariance.variances + self.budgets / x**2)
        return np.asarray(np.maximum(times(self.rows.magnitudes, give), give.min()))

    def _start(self, factor: float) -> Point:
        naive = np.sqrt(self.budgets) / self.covariance.volatilities
        x = naive / max(float(naive @ self.covariance.times(naive)), _LEAST_VARIANCE) ** 0.5
        t = self.t or factor * x.sum()
        x = 0.5 * t * (x / x.sum() + 1 / x.size)
        s = np.maximum(self.budgets / x, np.abs(self.covariance.times(x)))
        z = np.abs(self.rows.h) * t + np.maximum(times(self.rows.magnitudes, x), x.min())
        return Point(np.append(x, (x * s).mean() / z), np.append(s, z), [t])


class _Elimination:
    """The bounds go onto C's diagonal. The groups and t are a small border of that matrix."""

    def __init__(self, problem: LimitedEquations, point: Point) -> None:
        self._problem = problem
        self._point = point
        rows = problem.rows
        ratio, soft = problem.split(point.s / point.x)
        k = rows.bounds
        soft = np.maximum(soft, _LEAST_COMPLIANCE * problem.compliance(problem.split(point.x)[0]))
        self._B = rows.G[:k]
        self._D = 1 / soft[:k]
        h = rows.h[:k]
        groups = rows.G[k:].toarray()
        of_x, of_mu = problem.split(problem.last[:-1])
        self._of_bounds = of_mu[:k] * self._D
        self._solve = problem.solver(ratio + times(rows.magnitudes[:k].T, self._D))
        self._columns = self._solve(np.vstack([groups, -times(self._B.T, self._D * h)]).T)
        self._rows = np.vstack([groups, of_x + times(self._B.T, self._of_bounds)])
        corner = np.diag(np.append(-soft[k:], problem.last[-1] - self._of_bounds @ h))
        corner[:-1, -1] = -rows.h[k:]
        corner[-1, :-1] = of_mu[k:]
        self._border = corner - self._rows @ self._columns

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        point = self._point
        rows = self._problem.rows
        k = self._D.size
        f, g = self._problem.split(centering / point.x + residual[:-1])
        dx = self._solve(f - times(self._B.T, self._D * g[:k]))
        sides = np.append(-g[k:], -residual[-1] - self._of_bounds @ g[:k])
        border = np.linalg.solve(self._border, sides - self._rows @ dx)
        dx = dx - self._columns @ border
        on_bounds = self._D * (times(self._B, dx) - rows.h[:k] * border[-1] + g[:k])
        moves = np.concatenate([dx, on_bounds, border[:-1]])
        return Direction(moves, (centering - point.s * moves) / point.x, border[-1:])
