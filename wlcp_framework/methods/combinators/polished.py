"""Finish a method's iterates on their active set, for exact zeros."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.guess import Guess, guess_after, guess_from, newton_system
from wlcp_framework.methods.on_form import matrix_of
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.measures import natural_residual
from wlcp_framework.values.arrays import Vector, largest, relative
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State
from wlcp_framework.values.tolerances import ROUNDING

# The polish is tried once the error is below this and the active set has stopped changing, and
# again whenever the error has fallen by this factor.
_FIRST_POLISH_ERROR = 1e-3
# Within this factor of the tolerance it is tried on every new guess, as the iterate may pass.
_ALWAYS_POLISH_TOLERANCES = 10.0
# After a stall it is tried on the best iterate, unless the error is above this.
_MOST_STALLED_ERROR = 0.1
_MOST_STEPS = 4
# The polish ends at a step whose error is this many times its best, and above rounding.
_MOST_ERROR_GROWTH = 10.0


@attrs.frozen
class Polished(Wrapper):
    """Newton steps on the active set estimated from an iterate. Each costs an iteration's time."""

    def steps(self, search: Search) -> Iterator[Step]:
        matrix = matrix_of(search)
        previous = tried = best = None
        least = _MOST_STALLED_ERROR
        threshold = _FIRST_POLISH_ERROR
        for step in search.run(self.method):
            if matrix is not None and not isinstance(step, Certificate):
                point = step.point if isinstance(step, State) else step
                form = matrix.form
                z = matrix.unknowns(point)
                error = _error(form, z, form.slack(z))
                guess = guess_from(form, z, matrix.multipliers(point))
                if error < least:
                    best = guess
                    least = error
                almost = error <= _ALWAYS_POLISH_TOLERANCES * search.tol
                due = (almost or _same(guess, previous)) and error < threshold
                if almost and form.w.all() and search.offer(point) <= search.tol:
                    pass  # With every weight positive there are no zeros to make exact.
                elif due or (almost and not _same(guess, tried)):
                    tried = guess
                    threshold = _FIRST_POLISH_ERROR * error
                    polish(matrix, guess, search)
                previous = guess
            yield step
        if matrix is not None and best is not None and best is not tried:
            polish(matrix, best, search)


def polish(matrix: MatrixProblem, guess: Guess, search: Search) -> None:
    """Offer a few Newton steps from a guess that is close to a solution, then the guess itself."""
    search.enter("polish")
    form = matrix.form
    first = guess.z
    least = np.inf
    slack = form.slack(first)
    for _ in range(_MOST_STEPS):
        if search.finished:
            break
        diagonal, right_side = newton_system(form, guess, slack)
        try:
            step = matrix.polishing_solver(guess.z, diagonal).solve(right_side)
        except np.linalg.LinAlgError:
            break
        guess = guess_after(form, guess, step)
        slack = form.slack(guess.z)
        search.offer(matrix.point_at(guess.z, slack))
        if (error := _error(form, guess.z, slack)) > max(_MOST_ERROR_GROWTH * least, search.tol):
            break
        least = min(least, error)
        # Singular equations would magnify the rounding of large rows, and swamp the small ones.
        if not form.weighted:
            slack = np.where(np.abs(slack) > ROUNDING * form.terms(guess.z), slack, 0.0)
    search.offer(matrix.point_at(first))


def _error(form: BoxForm, z: Vector, slack: Vector) -> float:
    residual = natural_residual(form, z, slack, form.operator.magnitude)
    return relative(largest(residual), form.working_scale or 1.0)


def _same(guess: Guess, other: Guess | None) -> bool:
    return other is not None and np.array_equal(guess.held, other.held)
