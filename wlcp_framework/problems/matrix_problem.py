"""The base of every problem that has a matrix for methods to look inside."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.refinement import REGULARIZATION, RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.form_check import Checked, checked
from wlcp_framework.problems.proofs import proves_infeasible, suggests_infeasible
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, SEEMS_INFEASIBLE, Certificate, Proof, Status

# The members that a user's subclass may replace: its equations, its way to solve them, its check.
_EQUATIONS = frozenset({"residual", "weights"})
_WAYS = frozenset({"factorize", "start", "restarts", "matrix_form"})
_REPLACEABLE = _EQUATIONS | _WAYS | {"error", "answer"}


class MatrixProblem(Problem):
    """A problem with a BoxForm, whose unknowns z it translates to and from the user's terms."""

    regularization: float | None = None
    """What the Newton equations get on their diagonal, or None for the least that they need."""
    form_suffices: ClassVar[bool] = True
    """Whether nothing of a user's subclass is lost by working on the form in its place."""
    _overridden: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **options: Any) -> None:
        """A direct subclass is the engine's view of a form. Note what later ones replace."""
        super().__init_subclass__(**options)
        view = next(base for base in cls.__mro__ if MatrixProblem in base.__bases__)
        cls._overridden = frozenset(
            name for name in _REPLACEABLE if getattr(cls, name) is not getattr(view, name)
        )
        cls.form_suffices = cls._overridden.isdisjoint(_EQUATIONS | _WAYS)

    def __init__(self, form: BoxForm, regularization: float | None = None) -> None:
        self.form = form
        self.regularization = regularization

    @property
    def structure(self) -> str:
        """The linear algebra in use: "dense", "triangular", "banded", "sparse", "matrix-free"."""
        return self.form.operator.structure

    @property
    def linear_solver(self) -> LinearSolver | None:
        """The solver that the user gave."""
        return self.form.operator.solver

    def matrix_form(self) -> Problem | None:
        return self if _EQUATIONS.isdisjoint(self._overridden) else None

    def error(self, point: Point) -> float:
        with np.errstate(all="ignore"):
            return self.check_unknowns(self.unknowns(self.admit(point) or point), DEFAULT_TOL).error

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        found = self.check_unknowns(self.unknowns(point), tol, compiled)
        own = self._overridden
        answer = self.checked_answer(point, found, found.error <= tol)
        if "answer" in own and answer is not None:
            answer = self.answer(self.point_at(found.z, found.settled))
        return self.error(point) if "error" in own else found.error, answer

    def proves(self, certificate: Certificate) -> Proof | None:
        y = certificate.y
        if not (self.matrix_form() and suggests_infeasible(self.form, y)):
            return None
        # Dividing rounds y, which only a certificate at the edge of the check cannot bear.
        scaled = y / largest(y)
        shown = scaled if suggests_infeasible(self.form, scaled) else y
        if proves_infeasible(self.form, y):
            return Proof(shown)
        return Proof(shown, Status.STALLED, SEEMS_INFEASIBLE)

    def answer(self, point: Point) -> Point:
        return self.answer_at(self.unknowns(point))

    def check_unknowns(self, z: Vector, tol: float, compiled: bool = False) -> Checked:
        """The check of z, to which a subclass adds the conditions of its own terms."""
        return checked(self.form, z, tol, compiled)

    def checked_answer(self, point: Point, found: Checked, solved: bool) -> Point | None:
        """The answer that goes with a check, where it is not that of `answer`."""
        return self.answer_at(found.z, found.settled) if solved else None

    def answer_at(self, z: Vector, settled: Vector | None = None) -> Point:
        """z in the user's terms. A solution comes with its slack, free of rounding errors."""
        return Point(z, self.form.slack(z) if settled is None else settled)

    def polishing_solver(self, z: Vector, diagonal: Vector) -> RefinedSolver:
        """A solver for M + diagonal on an active set, which may be singular, near the point z."""
        operator = self.form.operator
        return RefinedSolver(operator, diagonal, REGULARIZATION * operator.magnitude)

    @abstractmethod
    def unknowns(self, point: Point) -> Vector:
        """z at an iterate."""

    @abstractmethod
    def multipliers(self, point: Point) -> Vector:
        """What Mz + q would be at an iterate if its residual were zero."""

    @abstractmethod
    def point_at(self, z: Vector, slack: Vector | None = None) -> Point:
        """z as an iterate, which need not be interior. `slack` is Mz + q, if it is at hand."""

    @abstractmethod
    def level_start(self, size: float) -> Point:
        """A start with equal products, whose multipliers are about `size` in the units of q."""

    @abstractmethod
    def start_near(self, z: Vector, margin: float) -> Point:
        """A start near z, kept `margin` inside in the units of q."""


class ShowsForm:
    """A problem whose own M and q are those of its form."""

    form: BoxForm

    @property
    def M(self) -> Any:
        """The matrix: a read-only array, a CSR array, or the LinearOperator that was given."""
        return self.form.operator.matrix

    @property
    def q(self) -> Vector:
        """The vector q."""
        return self.form.q
