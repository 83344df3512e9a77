"""Where the engine starts, and where it starts again after a stall."""

from collections.abc import Callable, Iterator
from functools import partial

from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.starts import WELL_OUTSIDE
from wlcp_framework.solving.active_set import chase_active_set
from wlcp_framework.solving.certificate import certify_from_ray
from wlcp_framework.solving.interior import follow_path
from wlcp_framework.solving.search import Search, Workspace
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.point import Point

# On the diagonal of the balanced matrix. A solution far larger than the data means that the
# matrix is nearly singular, and then only the light one leaves the solution in place.
_REGULARIZATION = 1e-11
_LIGHT = 1e-15
_HEAVY = 1e-8
# A restart further out begins this many times beyond the iterates that outgrew their start.
_FURTHER = 300.0
# A start whose error is below this is near enough for the engine to begin beside it.
_NEAR = 1e-2


class Attempts:
    """Runs of the engine from starts of our own, each followed by a look for a certificate."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._size = WELL_OUTSIDE * (space.form.working_scale or 1.0)
        self._reached = 0.0

    def first(self) -> None:
        """From the start that the data favours."""
        problem = self._space.problem(_REGULARIZATION)
        self._reached = _attempt(self._space, problem, problem.start(), impatient=True)

    def further_out(self) -> None:
        """From beyond the last iterates, if they grew past their start."""
        if self._size < self._reached:
            self._space.run.enter("restart")
            self._size, problem = _FURTHER * self._reached, self._space.problem(_LIGHT)
            start = problem._level_start(self._size)
            self._reached = _attempt(self._space, problem, start, impatient=True)

    def other_start(self) -> None:
        """From the start that the data did not favour."""
        self._space.run.enter("restart")
        problem = self._space.problem(_REGULARIZATION)
        _attempt(self._space, problem, next(iter(problem.restarts())))

    def variations(self) -> Iterator[Callable[[], object]]:
        """From the first start again, with other regularisations and in other units."""
        search = self._space.search
        for scaling in search.form.scalings[1:]:
            yield partial(_vary, Workspace(search, scaling), _REGULARIZATION)
        yield partial(_vary, self._space, _LIGHT)
        yield partial(_vary, self._space, _HEAVY)
        form = self._space.form
        if form.working_scale < form.scale:  # What looked like outliers may be the real data.
            problem = self._space.problem(_REGULARIZATION)
            yield partial(_attempt, self._space, problem, problem._level_start(form.scale))


def _vary(space: Workspace, regularization: float) -> None:
    problem = space.problem(regularization)
    _attempt(space, problem, problem.start())


def _attempt(
    space: Workspace, problem: MatrixProblem, start: Point, impatient: bool = False
) -> float:
    """One run, and the size in the units of q that its iterates reached."""
    last = follow_path(space, problem, start, impatient)
    if not space.search.solved:
        certify_from_ray(space, last)
    return space.form.operator.magnitude * largest(last)


def warm_start(search: Search, guess: Vector) -> None:
    """The start's active set first; then the engine from beside the best point, if that is near."""
    space = search.nearest_workspace
    search.run.enter("warm start")
    chase_active_set(space, space.inward(guess))
    if search.sharp:
        return
    search.offer(guess)
    if not search.sharp and search.error < _NEAR:
        space = search.workspace
        problem = space.problem(_REGULARIZATION)
        margin = max(search.error, search.tol) ** 0.5 * space.form.working_scale
        follow_path(space, problem, problem._iterate_near(space.inward(search.best), margin))
