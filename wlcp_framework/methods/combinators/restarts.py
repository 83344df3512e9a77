"""Where a method starts, and where it starts again after a stall."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import attrs

from wlcp_framework.engine.guards import checked_start
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.on_form import hinted, matrix_of
from wlcp_framework.problems.measures import whole_error
from wlcp_framework.problems.starts import WELL_OUTSIDE
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.point import Point

Starts = Callable[[Search], Iterable[Point | None]]
"""Gives starts. None stands for the method's own."""

# A restart further out begins this many times beyond the iterates that outgrew their start.
_BEYOND_ITERATES = 300.0
# A hint whose error is below this is near enough for an engine to begin beside it.
NEAR_HINT_ERROR = 1e-2
# A problem's own start is better than a hint with this error.
_USELESS_HINT_ERROR = 100.0


def own_start(search: Search) -> Iterable[None]:
    """The method's own start, whatever the hint."""
    return (None,)


def other_starts(search: Search) -> Iterator[Point]:
    """The problem's `restarts`."""
    for start in search.problem.restarts():
        search.enter("restart")
        yield checked_start(search.problem, search.problem, start)


def beside_hint(search: Search) -> Iterator[Point]:
    """Beside a hint that is near a solution, or that is interior as an early iterate is."""
    hint = search.hint
    matrix = matrix_of(search)
    if matrix is None:
        if (
            hint is not None
            and hint.is_interior
            and search.problem.error(hint) <= _USELESS_HINT_ERROR
        ):
            yield hint
    elif (given := hinted(search, matrix)) is not None:
        form = matrix.form
        best = matrix.unknowns(search.best)
        errors = [whole_error(form, z, form.slack(z)) for z in (given, best)]
        interior = ((given == form.lower) == (given == form.upper)).all()
        early = interior and errors[0] < _USELESS_HINT_ERROR
        if early or min(errors) < NEAR_HINT_ERROR:
            least = max(min(errors), search.tol)
            margin = (least if early else least**0.5) * (form.working_scale or 1.0)
            yield matrix.start_near(given if errors[0] < errors[1] else best, margin)


def further_out(search: Search) -> Iterator[Point]:
    """Beyond the latest iterate, if that grew past its start."""
    if (matrix := matrix_of(search)) is not None and (latest := search.latest) is not None:
        reached = matrix.form.operator.magnitude * largest(matrix.unknowns(latest))
        start = matrix.level_start(_BEYOND_ITERATES * reached)
        if reached > WELL_OUTSIDE * (matrix.form.working_scale or 1.0) and start.is_interior:
            search.enter("restart")
            yield start


@attrs.frozen
class Restarts(Wrapper):
    """Runs a method from each of some starts, by default the problem's further ones."""

    starts: Starts = other_starts

    def steps(self, search: Search) -> Iterator[Step]:
        if resumed := search.resumed and search.start.is_interior:
            yield from search.run(self.method)
        for start in islice(self.starts(search), int(resumed), None):
            yield from search.starting_at(start).run(self.method)
            if search.finished:
                return
