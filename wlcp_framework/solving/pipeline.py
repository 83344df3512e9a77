"""The stages of `solve`, in order. Each runs only if those before it settled nothing."""

from collections.abc import Callable, Iterator
from functools import partial

from wlcp_framework.engine.guards import Halt
from wlcp_framework.engine.loop import first_state
from wlcp_framework.engine.run import Run
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.solving.active_set import chase_active_set
from wlcp_framework.solving.certificate import certify_by_lp, certify_from_ray
from wlcp_framework.solving.interior import follow_path
from wlcp_framework.solving.pivoting import enumerate_sets, pivot
from wlcp_framework.solving.presolve import solve_by_blocks, try_origin
from wlcp_framework.solving.search import Search, Workspace
from wlcp_framework.solving.smoothing import smoothing_newton
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status

Stage = Callable[[], None]

# Beyond this many blocks of several unknowns, one solve of the whole is the quicker first try.
_FEW_BLOCKS = 8
# On the diagonal of the balanced matrix. A restart tries a lighter and a heavier one.
_REGULARIZATION = 1e-11
_OTHER_REGULARIZATIONS = (1e-14, 1e-8)
# A start whose error is below this is near enough for the engine to begin beside it.
_NEAR = 1e-2


def run_stages(problem: MatrixProblem, start: Point | None, tol: float, run: Run) -> Result:
    """Solve a problem that has a matrix, or prove that nothing can."""
    guess = None if start is None else problem._form.clip(problem._unknowns_of(start))
    run.begin(problem, lambda: first_state(problem, problem.start()))
    search = Search(problem._form, tol, run, problem._error_at)
    status, certificate = Status.STALLED, None
    try:
        _settle(search, guess)
        if not search.solved and search.certificate is not None:
            status, certificate = problem._verdict(search.certificate, partial(_decide, tol, run))
        ending = Halt(status)
    except Halt as halt:
        ending = halt
    if not search.solved:
        search.offer(search.form.origin if guess is None else guess)
    if search.solved:
        ending, certificate = Halt(Status.SOLVED), None
    answer = problem._answer_at(search.best, search.solved, search.exact)
    return run.finish(answer, search.error, ending, certificate)


def _decide(tol: float, run: Run, form: BoxForm) -> tuple[bool, Vector | None]:
    """Whether another form has a solution, and its certificate if it is proved to have none."""
    search = Search(form, tol, run)
    _settle(search)
    return search.solved, search.certificate


def _settle(search: Search, guess: Vector | None = None) -> None:
    for stage in _stages(search, guess):
        stage()
        if search.settled:
            return
    search.run.check_time()


def _stages(search: Search, guess: Vector | None) -> Iterator[Stage]:
    yield partial(try_origin, search)
    if guess is not None:
        yield partial(_warm_start, search.workspace, guess)
    blocks = search.form.operator.blocks
    if blocks is not None and blocks.coupled <= _FEW_BLOCKS:
        yield partial(solve_by_blocks, search, blocks, _settle)
    space = search.workspace
    yield partial(_from_start, space, _REGULARIZATION, 0)
    yield partial(_from_start, space, _REGULARIZATION, 1, again=True)
    yield partial(certify_by_lp, space)
    for regularization in _OTHER_REGULARIZATIONS:
        yield partial(_from_start, space, regularization, 0, again=True)
    for scaling in search.form.scalings[1:]:
        yield partial(_from_start, Workspace(search, scaling), _REGULARIZATION, 0, again=True)
    if blocks is not None and blocks.coupled > _FEW_BLOCKS:
        yield partial(solve_by_blocks, search, blocks, _settle)
    yield partial(pivot, space)
    yield partial(enumerate_sets, space)
    yield partial(smoothing_newton, space)


def _warm_start(space: Workspace, guess: Vector) -> None:
    """The start's active set first; then the engine from beside the best point, if that is near."""
    search = space.search
    space.run.enter("warm start")
    chase_active_set(space, space.inward(guess))
    if not search.solved and min(search.offer(guess), search.error) < _NEAR and not search.solved:
        problem, margin = space.problem(_REGULARIZATION), search.error**0.5 * space.form.scale
        follow_path(space, problem, problem._iterate_near(space.inward(search.best), margin))


def _from_start(space: Workspace, regularization: float, which: int, again: bool = False) -> None:
    if again:
        space.run.enter("restart")
    problem = space.problem(regularization)
    last = follow_path(
        space, problem, [*problem.restarts()][which - 1] if which else problem.start()
    )
    if not space.search.solved:
        certify_from_ray(space, last)
