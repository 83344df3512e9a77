"""The interior-point stage: the default engine from one start, finished by the polish."""

import numpy as np

from wlcp_framework.engine.guards import Halt
from wlcp_framework.engine.loop import first_state
from wlcp_framework.engine.registry import default_engine
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.solving.active_set import Guess, guess_from, polish
from wlcp_framework.solving.follow import follow
from wlcp_framework.solving.search import Workspace
from wlcp_framework.solving.stalls import StallWatch
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point

# The polish is tried early once the error is below this and the guess has stopped changing.
_CLOSE = 1e-3
# After a stall it is tried on the best iterate, unless the error is above this.
_HOPELESS = 0.1
# Iterations past the tolerance, in the hope of a guess that polishes.
_OVERTIME = 3


def follow_path(
    space: Workspace, problem: MatrixProblem, start: Point, impatient: bool = False
) -> Vector:
    """Run the engine until it solves, stalls or diverges, and return its last unknowns.

    An impatient run also ends when the iterates outgrow the start.
    """
    search, run = space.search, space.run
    run.enter("engine")
    z = problem._unknowns(start)
    watch, finisher = StallWatch(space.form, z, impatient), _Finisher(space, problem)
    try:
        for state in follow(default_engine(), problem, first_state(problem, start), run):
            z = problem._unknowns(state.point)
            error = space.offer(z)
            space.report(problem, state)
            if finisher.finishes(state.point, z, error) or watch.gives_up(state, z, error):
                break
    except Halt as ending:
        if run.is_over(ending):
            raise
    if not search.finished:
        finisher.last_try()
    return z


class _Finisher:
    """Decides when the iterates are worth a polish, which costs about an iteration a step."""

    def __init__(self, space: Workspace, problem: MatrixProblem) -> None:
        self._space, self._problem = space, problem
        self._previous: Guess | None = None
        self._tried: Guess | None = None
        self._best: Guess | None = None
        self._least = self._threshold = np.inf
        self._overtime = 0

    def finishes(self, point: Point, z: Vector, error: float) -> bool:
        """Whether the stage can end at this iterate."""
        space = self._space
        if space.search.sharp and space.form.w.all():
            return True
        guess = guess_from(space.form, z, self._problem._multipliers(point))
        steady = self._previous is not None and np.array_equal(guess.held, self._previous.held)
        self._previous = guess
        if error < self._least:
            self._best, self._least = guess, error
        self._overtime += space.search.sharp
        if space.search.sharp or (steady and error < min(_CLOSE, self._threshold)):
            self._tried, self._threshold = guess, _CLOSE * error
            return polish(space, guess) or self._overtime > _OVERTIME
        return False

    def last_try(self) -> None:
        """Polish the best iterate, or failing that, just move it onto its bounds."""
        space, best = self._space, self._best
        if best is None or self._least > _HOPELESS or (space.search.sharp and space.form.w.all()):
            return
        if best is self._tried or not polish(space, best):
            space.offer(best.z, exact=True)
