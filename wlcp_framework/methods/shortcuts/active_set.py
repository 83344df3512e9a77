"""Follow the active set by Newton steps, from a hint or from the origin."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.refinement import REGULARIZATION
from wlcp_framework.methods.combinators.restarts import NEAR_HINT_ERROR
from wlcp_framework.methods.guess import guess_at, newton_step, shortfall
from wlcp_framework.methods.on_form import FormMethod, hinted, matrix_of
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.measures import whole_error
from wlcp_framework.values.arrays import Vector, largest

# It gives up after this many steps that change more than its best step did.
_MOST_SETBACKS = 3
MOST_STEPS = 40
_MOST_COLD_STEPS = 14
# A step this much larger than the data shows that the equations are singular.
_SINGULAR_GROWTH = 1e9
# Up to this order a check costs as much as a step. So a few steps in a row go unchecked, if their
# residual is many times the tolerance.
_LARGEST_UNCHECKED_ORDER = 100
_MOST_UNCHECKED_STEPS = 6
_UNCHECKED_TOLERANCES = 1e4


@attrs.frozen
class ActiveSet(FormMethod):
    """With no scaling, for a dense matrix with a positive diagonal or a dominant banded one."""

    stage = "active set"

    def suits(self, form: BoxForm, search: Search) -> bool:
        operator = form.operator
        cold = search.hint is None
        if not isinstance(operator.matrix, np.ndarray):
            return cold and operator.structure == "banded" and operator.dominant
        positive = operator.matrix.diagonal().min(initial=1.0) > 0
        return positive and (cold or _shows_active_set(form, search))

    def iteration_limit(self) -> int:
        return _MOST_COLD_STEPS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        z = hinted(search, matrix)
        return chase(matrix, matrix.form.origin if z is None else z, search, None)


@attrs.frozen
class WarmStart(FormMethod):
    """From the hint's active set, for any matrix, singular ones too."""

    stage = "warm start"

    def suits(self, form: BoxForm, search: Search) -> bool:
        return search.hint is not None and _shows_active_set(form, search)

    def iteration_limit(self) -> int:
        return MOST_STEPS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        return chase(matrix, matrix.form.clip(matrix.unknowns(search.start)), search)


def _shows_active_set(form: BoxForm, search: Search) -> bool:
    """Whether the hint is more than an early iterate, from which an engine should go on."""
    matrix = matrix_of(search)
    if matrix is None or search.resumed or (z := hinted(search, matrix)) is None:
        return True
    if form.w.all() or ((z == form.lower) != (z == form.upper)).any():
        return True
    return whole_error(form, z, form.slack(z)) < NEAR_HINT_ERROR


def chase(
    matrix: MatrixProblem,
    z: Vector,
    search: Search,
    regularization: float | None = REGULARIZATION,
) -> Iterator[Step]:
    """Newton steps from z, for as long as the active set seems to be settling."""
    search.check_limits()
    form = matrix.form
    guess = guess_at(form, z)
    slack = form.slack(guess.z)
    least = (np.inf, np.inf)
    setbacks = 0
    unchecked = 0
    most_unchecked = _MOST_UNCHECKED_STEPS if z.size <= _LARGEST_UNCHECKED_ORDER else 0
    while setbacks <= _MOST_SETBACKS:
        if (following := newton_step(form, guess, slack, regularization)) is None:
            return
        change = int(np.count_nonzero(following.held != guess.held)), largest(following.z - guess.z)
        if (
            regularization is None
            and not change[1] * form.operator.magnitude <= _SINGULAR_GROWTH * form.scale
        ):
            return
        slack = form.slack(following.z)
        hidden = unchecked < min(most_unchecked, search.unwatched_iterations - 1)
        far = _UNCHECKED_TOLERANCES * search.tol * form.scale
        if hidden and largest(shortfall(form, following, slack)) > far:
            search.count(1)
            unchecked += 1
        else:
            yield matrix.point_at(following.z, slack)
            unchecked = 0
        setbacks += change > least or not (change[0] or form.weighted)
        least = min(least, change)
        guess = following
