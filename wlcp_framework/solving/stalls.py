"""Tell when a run of the engine should make way for a restart."""

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.state import State

# Over this many iterations, the gap or the error must fall by this factor.
_WINDOW = 20
_FALL = 4.0
# Once the gap is this small beside the data, only the error can still fall, and must do so soon.
_CLOSED = 1e-15
_CLOSED_WINDOW = 4
# Iterates this much larger than the start have diverged.
_DIVERGED = 1e15
# Iterates this much larger than the start, with steps this short for so long, need a larger one.
_OUTGROWN = 10.0
_SHORT_STEP = 0.4
_CRAWLING_ITERATIONS = 5


class StallWatch:
    """Watches one run for divergence, for an outgrown start, and for too little progress."""

    def __init__(self, form: BoxForm, z: Vector, impatient: bool) -> None:
        unit = form.working_scale / form.operator.magnitude
        self._closed = _CLOSED * unit * form.working_scale
        self._initial = max(largest(z), unit)
        self._impatient = impatient
        self._crawling = 0
        self._gaps: list[float] = []
        self._errors: list[float] = []

    def gives_up(self, state: State, z: Vector, error: float) -> bool:
        """Take note of an iterate, and say whether to stop at it."""
        growth = largest(z) / self._initial if self._initial else 1.0
        crawls = state.length < _SHORT_STEP and growth > _OUTGROWN
        self._crawling = self._crawling + 1 if crawls else 0
        self._gaps.append(largest(state.point.products - state.path.w))
        self._errors.append(error)
        if growth > _DIVERGED or (self._impatient and self._crawling >= _CRAWLING_ITERATIONS):
            return True
        if self._gaps[-1] <= self._closed:
            return _stagnates(self._errors, _CLOSED_WINDOW)
        return _stagnates(self._errors, _WINDOW) and _stagnates(self._gaps, _WINDOW)


def _stagnates(figures: list[float], window: int) -> bool:
    recent, earlier = figures[-window:], figures[-2 * window : -window]
    return bool(earlier) and not _FALL * min(recent) < min(earlier)
