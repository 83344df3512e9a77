"""The smoothing Newton method, after Zhang (2016), with Qi, Sun and Zhou's rule for μ."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework import ConeProblem, Interval, Method, Point, Problem, Search, Vector
from wlcp_plugins.published import equations
from wlcp_plugins.published.path import first_state

# An elimination divides by the Jacobian's slopes, and loses all its digits to smaller ones.
_LEAST_SLOPE = 1e-12


@attrs.frozen
class SmoothingNewton(Method):
    """Newton's method on H = (μ, the residual, x + s − √((x − s)² + 4w + 4μ²)), from any start."""

    gamma: float = attrs.field(default=0.1, validator=Interval(0, 1))

    def steps(self, search: Search) -> Iterator[Point]:
        problem = search.problem
        point = first_state(self, search, interior=False).point
        m = equations.unit_of_x(point)
        gain = 2.0 * equations.SUFFICIENT * (1.0 - self.gamma)
        mean = np.abs(point.products).sum() / max(_identity(problem).sum(), 1)
        mu = first_mu = float(np.sqrt(m * mean)) or 1.0
        merit = first_merit = _merit(problem, point, m, mu)
        while not search.finished:
            dmu = self.gamma * first_mu * merit / first_merit - mu
            twin, root_times_phi = _linearized(problem, point, m, mu)
            centering = (2.0 * mu * dmu * _identity(problem) - root_times_phi / 2.0) / m
            step = problem.factorize(twin).solve(problem.residual(point), centering)
            for length in equations.LENGTHS:
                trial = _merit(problem, point.moved(step, length), m, mu + length * dmu)
                if trial < (1.0 - gain * length) * merit:
                    break
            else:
                return
            point = point.moved(step, length)
            mu = mu + length * dmu
            merit = trial
            search.report(mu=mu)
            if not isinstance(problem, ConeProblem):  # Its check projects by itself.
                equations.offer_projection(search, point)
            yield point


def _identity(problem: Problem) -> Vector:
    return (
        problem.algebra.identity
        if isinstance(problem, ConeProblem)
        else np.ones(problem.weights.size)
    )


def _smoothed(problem: Problem, point: Point, m: float, mu: float) -> tuple[Vector, Vector]:
    """The root, and φ = x + s less the root, with m·x for x."""
    x = m * point.x
    s = point.s
    target = m * problem.weights + mu * mu * _identity(problem)
    if isinstance(problem, ConeProblem):
        return problem.algebra.root(x - s, target), 2.0 * problem.algebra.residual(x, s, target)
    root = np.hypot(x - s, 2.0 * np.sqrt(target))
    return root, equations.sum_less_root(x + s, root, 4.0 * (x * s - target))


def _linearized(problem: Problem, point: Point, m: float, mu: float) -> tuple[Point, Vector]:
    """The interior point with the same x − s and with xs = w + μ², and the root times φ.

    The Jacobian of xs at that point is the Jacobian of φ, times half the root.
    """
    difference = m * point.x - point.s
    root, phi = _smoothed(problem, point, m, mu)
    if isinstance(problem, ConeProblem):
        cones = problem.algebra
        lift = _LEAST_SLOPE * cones.largest(root)[cones.owner] * cones.identity
        x = (root + difference) / 2.0 + lift
        s = (root - difference) / 2.0 + lift
        return Point(x / m, s, point.y), cones.product(root, phi)
    larger = (root + np.abs(difference)) / 2.0
    smaller = np.maximum((m * problem.weights + mu * mu) / larger, _LEAST_SLOPE * larger)
    x, s = np.where(difference > 0, (larger, smaller), (smaller, larger))
    return Point(x / m, s, point.y), root * phi


def _merit(problem: Problem, point: Point, m: float, mu: float) -> float:
    """‖H‖²."""
    residual = problem.residual(point)
    _, phi = _smoothed(problem, point, m, mu)
    return float(mu * mu + residual @ residual + phi @ phi)
