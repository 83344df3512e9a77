"""The Levenberg–Marquardt method, after Tang and Zhou."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.linalg import solve_triangular

from wlcp_framework import Interval, Method, Point, Search, TooLargeError, Vector
from wlcp_plugins.published import equations
from wlcp_plugins.published.path import first_state, require_orthant

# The Jacobian is dense. With this many unknowns an iteration takes about 1 GB.
_MOST_UNKNOWNS = 4000


@attrs.frozen
class LevenbergMarquardt(Method):
    """Least squares on F = (the residual, x + s − √(x² + s² + 2w)), damped by damping·‖F‖/‖F⁰‖."""

    damping: float = attrs.field(default=1e-6, validator=Interval(0))

    def steps(self, search: Search) -> Iterator[Point]:
        problem = search.problem
        require_orthant(self, search, "it writes out the Jacobian entry by entry")
        start = first_state(self, search, interior=False).point
        n = start.x.size
        m = equations.unit_of_x(start)
        count = 0
        z = np.concatenate([m * start.x, start.s, start.y])
        w = m * problem.weights
        if z.size > _MOST_UNKNOWNS:
            raise TooLargeError(f"LevenbergMarquardt is dense: {z.size} unknowns are too many")

        def point(z: Vector) -> Point:
            return Point(z[:n] / m, z[n : 2 * n], z[2 * n :])

        def root(z: Vector) -> Vector:
            return np.sqrt(z[:n] ** 2 + z[n : 2 * n] ** 2 + 2.0 * w)

        def F(z: Vector) -> Vector:
            x = z[:n]
            s = z[n : 2 * n]
            phi = equations.sum_less_root(x + s, root(z), 2.0 * (x * s - w))
            return np.concatenate([problem.residual(point(z)), phi])

        # The residual is affine, so differences over any distance give its matrix.
        axes = np.eye(z.size)
        far = np.abs(z).max(initial=0.0) or 1.0
        here = problem.residual(start)
        damping = self.damping / np.linalg.norm(F(z))
        linear = np.transpose([problem.residual(point(z + far * e)) - here for e in axes]) / far
        while not search.finished:
            value = F(z)
            radius = np.maximum(root(z), np.finfo(float).tiny)[:, None]
            by_x = 1.0 - z[:n, None] / radius
            by_s = 1.0 - z[n : 2 * n, None] / radius
            J = np.vstack([linear, by_x * axes[:n] + by_s * axes[n : 2 * n]])
            # (J′J + λI)d = −J′F by QR, which does not square the condition number.
            damper = np.sqrt(damping * np.linalg.norm(value)) * np.eye(z.size, z.size + 1)
            R = np.asarray(np.linalg.qr(np.vstack([np.column_stack([J, -value]), damper]), "r"))
            step = solve_triangular(R[:-1, :-1], R[:-1, -1], check_finite=False)
            slope = 2.0 * value @ (J @ step)
            for length in equations.LENGTHS:
                trial = F(z + length * step)
                if trial @ trial < value @ value + equations.SUFFICIENT * length * slope:
                    break
            else:
                return
            z = z + length * step
            count = count + 1
            search.report(factorizations=count)
            equations.offer_projection(search, point(z))
            yield point(z)

    def iteration_limit(self) -> int:
        return 500
