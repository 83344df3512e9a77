"""The base of every problem that the stages of `solve` can look inside."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.problems.check import solution_error
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Status

Decide = Callable[[BoxForm], tuple[bool, Vector | None]]
"""Solves another form: whether it has a solution, and a certificate if it has none."""


class MatrixProblem(Problem):
    """A problem with a BoxForm, whose unknowns z it translates to and from the user's terms.

    The members with a leading underscore are for the stages of `solve`, and are not public.
    """

    def __init__(self, form: BoxForm, regularization: Vector | float = 0.0) -> None:
        self._form = form
        self._regularization = regularization

    @property
    def structure(self) -> str:
        """The linear algebra in use: "dense", "triangular", "banded", "sparse", "matrix-free"."""
        return self._form.operator.structure

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self._error_at(self._unknowns(point))

    def answer(self, point: Point) -> Point:
        return self._answer_at(self._unknowns(point))

    def _error_at(self, z: Vector) -> float:
        return solution_error(self._form, z)

    @abstractmethod
    def _unknowns(self, point: Point) -> Vector:
        """z at one of the engine's iterates."""

    @abstractmethod
    def _unknowns_of(self, answer: Point) -> Vector:
        """z at a point in the user's terms, whose shapes it checks."""

    @abstractmethod
    def _multipliers(self, point: Point) -> Vector:
        """What Mz + q would be at an iterate if its residual were zero."""

    def _answer_at(self, z: Vector, solved: bool = False, exact: bool = False) -> Point:
        """z in the user's terms. A solution's slack has its rounding errors taken out."""
        slack = self._form.slack(z)
        return Point(z, self._form.settled_slack(z, slack, exact) if solved else slack)

    @abstractmethod
    def _level_start(self, size: float) -> Point:
        """A start with equal products, whose multipliers are about `size` in the units of q."""

    @abstractmethod
    def _iterate_near(self, z: Vector, margin: float) -> Point:
        """An iterate near z, kept `margin` inside in the units of q."""

    def _verdict(self, y: Vector | None, decide: Decide) -> tuple[Status, Vector] | None:
        """What is proved in the user's terms, given the unsolved form's certificate, if any."""
        return None if y is None else (Status.INFEASIBLE, y)
