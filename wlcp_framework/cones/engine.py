"""Run an engine, or another method of the orthant, on the eigenvalues of a problem on cones."""

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from wlcp_framework.cones.base import ConeProblem
from wlcp_framework.cones.spectral import EigenDirection, Eigenvalues, Spectral
from wlcp_framework.engine.blame import asked, name_of
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.strategies import DirectionSolver, KernelFunction
from wlcp_framework.methods.compiled import CompiledEngine
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State, WeightedPath


def on_eigenvalues(method: Method) -> Method:
    """What takes a method's steps on cones, where no loop is compiled."""
    method = method.engine if isinstance(method, CompiledEngine) else method
    return _OnEigenvalues(method) if method.on_eigenvalues else method


def refusal(part: object, cause: str) -> InputError:
    """The error for a strategy or a method that cannot run on cones."""
    return InputError(f"{name_of(part)} assumes the orthant, so it cannot run on cones: {cause}")


@attrs.frozen
class _OnEigenvalues(Method):
    """The method sees eigenvalues. The check, observers and stopping rules see x and s."""

    method: Method

    def steps(self, search: Search) -> Iterator[Step]:
        problem = search.problem
        assert isinstance(problem, ConeProblem)
        method = self.method
        chooser = None
        if isinstance(method, IterationEngine):
            chooser = method.start if search.hint is None else None
            method = attrs.evolve(method, direction=_FromNewtonSystem(method.direction))
        start = problem.pair(asked(chooser, chooser, problem) if chooser else search.start)
        try:
            image = Spectral(problem, start)
        except np.linalg.LinAlgError:
            if chooser and not start.is_interior:
                raise refusal(chooser, "its start is not inside the cones") from None
            raise InputError(
                f"{name_of(method)} needs a start with x and s inside the cones, and with x∘s "
                "inside those whose weight is no multiple of the identity"
            ) from None
        view = _View(image, WeightedPath(problem.weights, start.products), method)
        for step in method.steps(search.starting_at(image.start()).through(view)):
            yield view.outward(step)
            point = step.point if isinstance(step, State) else step
            if isinstance(point, Eigenvalues) and point.is_interior:
                gap = largest(point.products - image.weights)
                with suppress(np.linalg.LinAlgError):
                    if aligned := problem.aligned(image.answer(point), gap, search.tol):
                        search.offer(aligned)
                if search.finished:
                    return


@attrs.frozen(eq=False)
class _View:
    problem: Spectral
    path: WeightedPath
    method: Method

    def inward(self, point: Point) -> Point:
        if isinstance(point, Eigenvalues):
            return point
        return self.problem.image_of(point, self.problem.start())

    def outward(self, step: Step) -> Step:
        if isinstance(step, Certificate):
            return step
        point = step.point if isinstance(step, State) else step
        if not isinstance(point, Eigenvalues):
            raise refusal(self.method, "it made a point other than by `moved`")
        pair = self.problem.answer(point)
        if not isinstance(step, State):
            return pair
        progress = step.t, step.length, step.iteration
        return _Shown(
            self.path, pair, step.residual, *progress, quantities=step.quantities, image=step
        )


@attrs.frozen(eq=False)
class _Shown(State):
    image: State = attrs.field(kw_only=True)

    def v(self, t: float) -> Vector:
        return self.image.v(t)


@attrs.frozen
class _FromNewtonSystem(DirectionSolver):
    """Only a combination of Newton's directions carries a true direction, in its `dy`."""

    solver: DirectionSolver

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        found = self.solver.direction(state, newton, kernel, t)
        if not (isinstance(found, Direction) and found.fits(state.point)):
            raise refusal(self.solver, "its direction is no sum of those from newton.solve")
        if isinstance(found, EigenDirection) or not found.is_finite:
            return found
        assert isinstance(state.point, Eigenvalues)
        return state.point.direction(found.dy)
