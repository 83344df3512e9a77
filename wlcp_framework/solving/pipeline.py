"""The stages of `solve`, in order. Each runs only if those before it settled nothing."""

from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

from wlcp_framework.engine.guards import Halt
from wlcp_framework.engine.loop import first_state
from wlcp_framework.engine.run import Run
from wlcp_framework.linalg.structure import operator_for
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.solving.attempts import Attempts, warm_start
from wlcp_framework.solving.certificate import certify_by_lp
from wlcp_framework.solving.first_guess import guess_by_products
from wlcp_framework.solving.first_order import solve_by_products
from wlcp_framework.solving.grid_guess import guess_by_sweeps, is_grid_like
from wlcp_framework.solving.last_digits import refine_last_digits
from wlcp_framework.solving.parts import refine_small_parts
from wlcp_framework.solving.pivoting import enumerate_sets, pivot
from wlcp_framework.solving.presolve import pays_first, solve_by_blocks, try_origin
from wlcp_framework.solving.search import Search
from wlcp_framework.solving.sequence import try_last_active_set
from wlcp_framework.solving.smoothing import smoothing_newton
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status

Stage = Callable[[], object]

_BUILDABLE = 2000
_SOLVED = Halt(Status.SOLVED)


def run_stages(problem: MatrixProblem, start: Point | None, tol: float, run: Run) -> Result:
    """Solve a problem that has a matrix, or prove that nothing can."""
    run.begin(problem, lambda: first_state(problem, problem.start()))
    form, ending, certificate = problem._form, Halt(Status.STALLED), None
    search, guess = Search(form, tol, run, problem._error_at), None
    try:
        if start is not None:
            if type(problem) is WLCP and (found := try_last_active_set(form, start, tol, run)):
                return run.finish(*found, _SOLVED)
            guess = form.clip(problem._unknowns_of(start))
        _settle(search, guess)
        if not search.solved:
            verdict = problem._verdict(search.certificate, partial(_decide, tol, run))
            ending = search.dead_end or ending
            if verdict is not None:
                ending, certificate = Halt(verdict[0]), verdict[1]
    except Halt as halt:
        ending = halt
    if not search.solved:
        search.offer(form.origin)
    if not search.solved and start is not None:
        search.offer(form.clip(problem._unknowns_of(start)))
    if search.solved:
        ending, certificate = _SOLVED, None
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
            break
    else:
        search.run.check_time()
    if search.solved:
        refine_small_parts(search, _settle)


def _with_entries(search: Search) -> None:
    """Build a small matrix-free problem column by column, so that every stage can work on it."""
    form = search.form
    if form.operator.entries is None and form.size <= _BUILDABLE:
        matrix = np.array([form.operator.multiply(unit) for unit in np.eye(form.size)]).T.copy()
        built = Search(attrs.evolve(form, operator=operator_for(matrix)), search.tol, search.run)
        _settle(built)
        search.offer(built.best, built.exact)
        search.certificate, search.dead_end = built.certificate, Halt(Status.STALLED)


def _stages(search: Search, guess: Vector | None) -> Iterator[Stage]:
    yield partial(try_origin, search)
    operator = search.form.operator
    if operator.first_order_budget:
        yield partial(solve_by_products, search, guess)
    if operator.entries is None and not operator.symmetric:  # LU beats GMRES at small orders.
        yield partial(_with_entries, search)
    if guess is not None:
        yield partial(warm_start, search, guess)
    blocks = operator.blocks
    blocks_first = blocks is not None and pays_first(search.form, blocks)
    if blocks is not None and blocks_first:
        yield partial(solve_by_blocks, search, blocks, _settle)
    if is_grid_like(search.form):
        yield partial(guess_by_sweeps, search.nearest_workspace)
    space = search.workspace
    if guess is None and space.form.operator.cheap_products:
        yield partial(guess_by_products, space)
    attempts = Attempts(space)
    # A dominant diagonal makes the solution unique, so no other start can find a smaller one.
    last_digits = partial(refine_last_digits, space, final=operator.dominant)
    yield from (attempts.first, last_digits, partial(_with_entries, search))
    yield from (attempts.further_out, last_digits, attempts.other_start)
    yield from (partial(certify_by_lp, space), attempts.further_out, last_digits)
    yield from attempts.variations()
    if blocks is not None and not blocks_first:
        yield partial(solve_by_blocks, search, blocks, _settle)
    yield partial(pivot, space)
    yield partial(refine_last_digits, space, final=True)
    yield partial(enumerate_sets, space)
    yield partial(smoothing_newton, space)
