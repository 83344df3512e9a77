"""Run an IterationEngine on cones, and refuse a strategy that assumes the orthant."""

from collections.abc import Iterator
from typing import Any, cast

import attrs

from wlcp_framework.cones.form import ConeMethod, ConeProblem, refusal
from wlcp_framework.cones.spectral import Spectral
from wlcp_framework.engine.blame import asked, users_own_errors
from wlcp_framework.engine.guards import check_kernel_shapes, checked_number, checked_state
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.problem import first_state
from wlcp_framework.interfaces.strategies import DirectionSolver, KernelFunction, StepRule
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Direction
from wlcp_framework.values.state import State, WeightedPath


@attrs.frozen
class OnEigenvalues(ConeMethod):
    """The engine's strategies see eigenvalues. Observers and stopping rules see x and s."""

    engine: IterationEngine

    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        engine = self.engine
        image = Spectral(problem)
        chosen = search.hint is None and engine.start
        given = asked(chosen, chosen, problem) if chosen else search.start
        pair = problem.iterate(given)
        state = first_state(image, image.point(pair.x, pair.s))
        if not state.point.is_interior and chosen:
            raise refusal(chosen, "its start is not inside the cones")
        if not state.point.is_interior:
            raise InputError("an engine needs a start with x and s inside the cones")
        if engine.assumptions is not None:
            with users_own_errors():
                engine.assumptions(state)
        path = WeightedPath(problem.weights, pair.products)
        search.offer(_Shown(path, pair, problem.residual(pair), image=state))
        check_kernel_shapes(engine.kernel, state.point.x.size)
        guarded = attrs.evolve(engine, direction=_Aim(engine.direction), step=_Length(engine.step))
        while not search.finished:
            search.check_limits()
            state = checked_state(image, engine.step, guarded.advance(image, state))
            pair = problem.iterate(image.answer(state.point))
            progress = (state.t, state.length)
            yield _Shown(
                path, pair, problem.residual(pair), *progress, state.iteration, image=state
            )


@attrs.frozen(eq=False)
class _Shown(State):
    image: State = attrs.field(kw_only=True)

    def v(self, t: float) -> Vector:
        return self.image.v(t)


@attrs.frozen
class _Aim(DirectionSolver):
    solver: DirectionSolver

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        found = self.solver.direction(state, newton, kernel, t)
        if not (isinstance(found, Direction) and found.fits(state.point)):
            raise refusal(self.solver, "its direction is no sum of those from newton.solve")
        return found


@attrs.frozen
class _Length(StepRule):
    rule: StepRule

    def length(self, state: State, direction: Direction, t: float) -> float:
        sealed = cast(Direction, _Sealed(direction.dy, self.rule))
        return checked_number(self.rule, self.rule.length(state, sealed, t))


@attrs.frozen(eq=False)
class _Sealed:
    """Eigenvalues do not move on lines, so a step rule that read Δx or Δs would be misled."""

    dy: Vector
    rule: StepRule

    def __getattr__(self, name: str) -> Any:
        cause = (
            f"it reads direction.{name}, where only longest_step, moved and growth know the cones"
        )
        raise refusal(self.rule, cause)
