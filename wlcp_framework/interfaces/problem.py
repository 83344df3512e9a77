"""What the engine needs from a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from wlcp_framework.values.arrays import Vector, as_vector, largest, relative, worst
from wlcp_framework.values.point import Direction, Point


class Factorization(Protocol):
    """The Newton equations at one point, ready for any number of right-hand sides."""

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        """The direction whose full step removes `residual` and has sΔx + xΔs = `centering`."""


class Problem(ABC):
    """Linear equations in (x, s, y), with x, s ≥ 0 and xs = w.

    A subclass gives the four abstract members. The others have defaults that it may refine.
    """

    @property
    @abstractmethod
    def weights(self) -> Vector:
        """The vector w."""

    @abstractmethod
    def residual(self, point: Point) -> Vector:
        """What the linear equations miss by at this point."""

    @abstractmethod
    def start(self) -> Point:
        """A point with x, s > 0. It need not be feasible."""

    @abstractmethod
    def factorize(self, point: Point) -> Factorization:
        """Prepare the Newton equations. Raise numpy.linalg.LinAlgError if they are singular."""

    def restarts(self) -> Iterable[Point]:
        """Further starts, which `solve` tries in order after a stall."""
        return ()

    def error(self, point: Point) -> float:
        """How far the point is from a solution, in relative terms. "Solved" means error ≤ tol.

        The default takes x and s to be in like units. It measures the residual, and min(x, s)
        where w = 0, against the size of the data; and xs against w where w > 0.
        """
        w, zeros = self.weights, np.zeros_like(point.x)
        origin = Point(zeros, zeros, np.zeros_like(point.y))
        scale = max(largest(self.residual(origin)), largest(w) ** 0.5) or 1.0
        smaller = np.minimum(point.x, point.s)
        return worst(
            relative(largest(self.residual(point)), scale),
            relative(largest(np.where(w > 0, np.minimum(smaller, 0.0), smaller)), scale),
            largest(point.products[w > 0] / w[w > 0] - 1.0),
        )

    def answer(self, point: Point) -> Point:
        """An iterate in the user's terms: the x, s and y of a result."""
        return point

    def iterate(self, answer: Point) -> Point:
        """The reverse of `answer`, for a start that the user gives. It checks the shapes."""
        own = self.start()
        return Point(
            as_vector("start.x", answer.x, own.x.size),
            as_vector("start.s", answer.s, own.s.size),
            as_vector("start.y", answer.y, own.y.size) if answer.y.size else own.y,
        )
