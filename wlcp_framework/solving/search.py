"""The record of the best answer so far, and the balanced units in which stages look for one."""

from collections.abc import Callable
from functools import cached_property, partial

import attrs
import numpy as np

from wlcp_framework.engine.guards import Halt
from wlcp_framework.engine.loop import first_state
from wlcp_framework.engine.run import Run
from wlcp_framework.linalg.scaling import Scaling, identity_scaling, power_of_two
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.check import proves_infeasible, solution_error
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.wlcp import StandardProblem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State, WeightedPath

# Data of a size within this factor of 1 is in no danger of overflow, and is left alone.
_MODERATE = 2.0**60


class Search:
    """Stages offer candidates here, and only the check decides what becomes of them."""

    def __init__(
        self,
        form: BoxForm,
        tol: float,
        run: Run,
        error_at: Callable[[Vector], float] | None = None,
    ) -> None:
        self.form, self.tol, self.run = form, tol, run
        self._error_at = error_at or partial(solution_error, form)
        self.best, self.error = form.origin, np.inf
        self.exact = False
        """Whether `best` is solved and lies exactly on the bounds that it is meant to."""
        self.certificate: Vector | None = None
        self.dead_end: Halt | None = None
        """Why no further stage can help, where that is known."""

    @property
    def solved(self) -> bool:
        """Whether the best candidate passes the check, and no certificate contradicts it."""
        return self.error <= self.tol and self.certificate is None

    @property
    def sharp(self) -> bool:
        """Whether it would pass even if outliers in q did not loosen the check."""
        return self._is_sharp(self.error)

    @property
    def finished(self) -> bool:
        """Whether the best candidate is both sharp and exact, and so cannot be improved."""
        return self.exact and self.sharp

    def _is_sharp(self, error: float) -> bool:
        if not error <= self.tol:
            return False
        if error * self.form.scale <= self.tol * self.form.working_scale:
            return True
        balanced = self.form.balanced
        return error * balanced.scale <= self.tol * balanced.working_scale

    @property
    def settled(self) -> bool:
        """Whether there is a solution or nowhere left to look for one."""
        return self.solved or self.certificate is not None or self.dead_end is not None

    def offer(self, z: Vector, exact: bool = False) -> float:
        """Check a candidate and keep the best. An exact solution beats any inexact one."""
        error = self._error_at(z)
        exact = exact and error <= self.tol
        preferred = exact and self._is_sharp(error)
        if (not preferred, error) <= (not self.finished, self.error) and error < np.inf:
            self.best, self.error, self.exact = z, error, exact
        return error

    def replace(self, z: Vector, exact: bool) -> None:
        """Take a candidate that is known to be better, if it passes the check."""
        if (error := self._error_at(z)) <= self.tol:
            self.best, self.error, self.exact = z, error, exact

    def offer_certificate(self, y: Vector) -> bool:
        """Keep y if it proves that no point is feasible."""
        if proves_infeasible(self.form, y):
            self.certificate = y / np.abs(y).max()
        return self.certificate is not None

    @cached_property
    def workspace(self) -> "Workspace":
        """The problem in its best units."""
        return Workspace(self, self.form.scalings[0])

    @property
    def nearest_workspace(self) -> "Workspace":
        """The user's own units, if elimination is stable in them; otherwise the best."""
        return Workspace(self, None) if self.form.operator.dominant else self.workspace


class Workspace:
    """The scaling stage: a search's problem in balanced units, and the way back from them."""

    def __init__(self, search: Search, scaling: Scaling | None) -> None:
        self.search, self.run, self.form = search, search.run, search.form
        self._units: Scaling | None = None
        if scaling is None:
            return
        best = scaling is search.form.scalings[0]
        self.form, unit = search.form.balanced if best else search.form.scaled(scaling), 1.0
        if not 1 / _MODERATE < (self.form.scale or 1.0) < _MODERATE:
            unit = float(power_of_two(np.array(self.form.scale)))
            self.form = search.form.scaled(scaling, unit)
        if self.form is not search.form:
            self._units = Scaling(scaling.rows / unit, scaling.columns * unit)
            self.run.enter("scale")

    def inward(self, z: Vector) -> Vector:
        """A point of the user's, in these units."""
        return z if self._units is None else z / self._units.columns

    def offer(self, z: Vector, exact: bool = False) -> float:
        """Offer a candidate that is in these units, and return its error."""
        return self.search.offer(z if self._units is None else z * self._units.columns, exact)

    def offer_certificate(self, y: Vector) -> bool:
        """Offer a certificate that is in these units."""
        return self.search.offer_certificate(y if self._units is None else y * self._units.rows)

    def problem(self, regularization: float = 0.0) -> MatrixProblem:
        """The problem for the engine, with a regularisation relative to the matrix's size."""
        kind = StandardProblem if self.form.standard else BoundedProblem
        return kind(self.form, regularization * self.form.operator.magnitude)

    def count(self, z: Vector) -> None:
        """Count a step that a stage other than the engine took, and show it to the observers."""
        self.run.iterations += 1
        if self.run.observers:
            problem = self.problem()
            state = first_state(problem, problem._iterate_near(z, 0.0))
            self.report(problem, attrs.evolve(state, t=0.0, length=1.0))

    def report(self, problem: MatrixProblem, state: State) -> None:
        """Show an iterate to the observers, in the user's units."""
        if not self.run.observers:
            return
        units = self._units or identity_scaling(self.form.size)
        point, path, rows, columns = state.point, state.path, units.rows, units.columns
        if isinstance(problem, BoundedProblem):
            index = problem._sides.index
            y, residual_units = point.y * columns, np.concatenate([1 / rows, columns[index]])
            rows, columns = rows[index], columns[index]
        else:
            y, residual_units = point.y, 1 / rows
        self.run.report(
            State(
                WeightedPath(path.w * columns / rows, path.initial * columns / rows),
                Point(point.x * columns, point.s / rows, y),
                state.residual * residual_units,
                state.t,
                state.length,
                self.run.iterations,
            )
        )
