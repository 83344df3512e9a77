"""What the engine needs from a problem."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from wlcp_framework.values.arrays import MatrixLike, Vector, as_vector, largest, relative, worst
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.result import Certificate, Proof, Status
from wlcp_framework.values.state import State, WeightedPath

if TYPE_CHECKING:
    from wlcp_framework.interfaces.method import Method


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
        w = self.weights
        zeros = np.zeros_like(point.x)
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

    def start_at(self, x: MatrixLike) -> Point:
        """A start that was given as x alone, completed from the problem's own."""
        own = self.answer(self.start())
        return Point(as_vector("start", x, own.x.size), own.s, own.y)

    def unknown_names(self) -> Sequence[Hashable] | None:
        """What the entries of a result's x are called, for `Result.to_frame`."""
        return None

    def admit(self, point: Point) -> Point | None:
        """A point that a method proposed, as an iterate; None if it has the wrong shape."""
        return point if point.x.ndim == 1 and point.x.shape == point.s.shape else None

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        """The error, and perhaps a tidier answer than `answer` gives, such as one with exact zeros.

        This is what the driver calls. The error must hold for the answer that comes with it.
        """
        return self.error(point), None

    def proves(self, certificate: Certificate) -> Proof | None:
        """What a proposed certificate proves, if it passes the problem's check."""
        matrix = self.matrix_form()
        return None if matrix is None or matrix is self else matrix.proves(certificate)

    def diagnosis(self, answer: Point, status: Status) -> str | None:
        """What to add to the message of a result, such as its worst rows."""
        return None

    def matrix_form(self) -> "Problem | None":
        """A WLCP or a BoxLCP with the same iterates, for the polish, certificates and fallbacks."""
        return None

    def default_method(self, engine: "Method | None") -> "Method | None":
        """What `solve` should run, around the user's engine if any. None is the general method."""
        return None

    def adapted(self, method: "Method") -> "Method":
        """What takes a method's steps here. On cones, an engine needs to be shown eigenvalues."""
        return method


def first_state(problem: Problem, point: Point) -> State:
    """The state at t = 1, whose path runs from this point to the problem's weights."""
    return State(WeightedPath(problem.weights, point.products), point, problem.residual(point))
