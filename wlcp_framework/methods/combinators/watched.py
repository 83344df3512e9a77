"""End an attempt that has stalled or diverged, and try its last iterate as a Farkas certificate."""

from collections.abc import Iterator

import attrs

from wlcp_framework.engine.registry import default_engine
from wlcp_framework.engine.stall import Patience
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.on_form import matrix_of
from wlcp_framework.methods.rays import certificates_along
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import EPSILON, largest
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State

# Iterates this much larger than the start have diverged.
_MOST_GROWTH = 1e15
# Their direction is tried as a certificate whenever they have grown by this factor.
_GROWTH_PER_RAY = 1e4
# Iterates this much larger than the start, with steps this short for so long, need a larger one.
_MOST_CRAWLING_GROWTH = 10.0
_SHORT_STEP = 0.4
_CRAWLING_ITERATIONS = 5
# A user's engine may take this many iterations to bring its gap or its error down to this share.
_LONG_PATIENCE = 500
_ANY_FALL = 0.999


@attrs.frozen
class Watched(Wrapper):
    """Gives up when neither the gap nor the error falls to `share` in `patience` iterations."""

    patience: int = 20
    share: float = 0.5
    impatient: bool = False
    """Also give up when the iterates outgrow their start."""

    def steps(self, search: Search) -> Iterator[Step]:
        matrix = matrix_of(search)
        patience = Patience(self.patience, self.share)
        closed = 0.0 if matrix is None else _least_gap(matrix.form)
        w = search.problem.weights
        z = None
        first = 0.0
        read = _GROWTH_PER_RAY
        crawling = 0
        if matrix is not None and search.resumed:
            yield from certificates_along(matrix.form, matrix.unknowns(search.start), search)
        for count, step in enumerate(search.run(self.method)):
            yield step
            if isinstance(step, Certificate):
                continue
            point, length = (step.point, step.length) if isinstance(step, State) else (step, 1.0)
            gap = max(largest(point.products - w), closed) if point.x.shape == w.shape else closed
            if patience.has_run_out(count, point, gap, search.error):
                break
            if matrix is not None:
                z = matrix.unknowns(point)
                form = matrix.form
                first = first or max(largest(z), form.working_scale / form.operator.magnitude)
                growth = largest(z) / first if first else 1.0
                crawling = (
                    crawling + 1 if length < _SHORT_STEP and growth > _MOST_CRAWLING_GROWTH else 0
                )
                if growth > _MOST_GROWTH or (self.impatient and crawling >= _CRAWLING_ITERATIONS):
                    break
                if growth > read:
                    read = _GROWTH_PER_RAY * growth
                    yield from certificates_along(form, z, search)
        if matrix is not None and z is not None:
            yield from certificates_along(matrix.form, z, search)


def attempt_of(engine: Method | None, impatient: bool = False) -> Watched:
    """One run of the default engine, or of a user's, which may be slow by design."""
    if engine is None:
        return Watched(default_engine(), impatient=impatient)
    return Watched(engine, _LONG_PATIENCE, _ANY_FALL)


def _least_gap(form: BoxForm) -> float:
    """A gap below this is lost in the rounding of even the smallest data."""
    sizes = form.row_data
    least = EPSILON * float(sizes[sizes > 0].min(initial=form.working_scale))
    return least / form.operator.magnitude * least
