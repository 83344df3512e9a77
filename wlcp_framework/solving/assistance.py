"""What a model can tell `solve` beyond what the engine needs. Every hint is checked."""

from typing import Protocol

import attrs

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point


class Screening(Protocol):
    """A problem without the pairs that are not expected to matter."""

    @property
    def problem(self) -> Problem:
        """The smaller problem."""

    def expand(self, point: Point) -> Point:
        """A point of the smaller problem as one of the whole."""

    def widened(self, point: Point) -> "Screening | None":
        """A wider screening, given an expanded solution that failed the whole problem's check."""


@attrs.frozen(eq=False)
class Diagnosis:
    """Why a problem has no solution, or why it seems to have none."""

    meaning: str
    certificate: Vector | None
    """A checked proof, without which the status stays as it is."""


class AssistedProblem(Problem):
    """A problem that brings its own stages. With `engine=` none of them runs."""

    def _screening(self) -> Screening | None:
        """A smaller problem to try first."""
        return None

    def _polished(self, point: Point, error: float) -> Point | None:
        """A guess at the exact solution from a point with this error, if one is worth making."""
        return None

    def _diagnosis(self) -> Diagnosis | None:
        """What is wrong with the data, if anything. It is asked when a start has failed."""
        return None
